"""Stage 2: find the table in the lines, and its columns of values."""
