"""Stage 1: from a file to lines of text."""
