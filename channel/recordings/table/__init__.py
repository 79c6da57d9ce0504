"""Stage 2: find the table, choose its columns and its series, and read its rows."""
