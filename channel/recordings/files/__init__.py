"""Stage 1: from a file of any kind to lines of text, or straight to columns."""
