"""Stage 4: read the rows of one series, as they stand in the file."""
