"""What one cell or name says. Every stage uses these."""
