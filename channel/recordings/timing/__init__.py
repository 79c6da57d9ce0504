"""Stage 3: which columns tell the time, the instant of each row, and how long each lasts."""
