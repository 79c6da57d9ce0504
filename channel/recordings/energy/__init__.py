"""Stage 4: what the values mean, and only then their cleaning."""
