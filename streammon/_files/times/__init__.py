"""Time cells, date orders and zones."""
