"""Refits the life model while the monitor runs."""
