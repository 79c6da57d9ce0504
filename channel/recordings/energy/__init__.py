"""Stage 5: what the values mean, and only then their cleaning."""
