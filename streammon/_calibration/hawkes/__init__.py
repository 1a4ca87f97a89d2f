"""Fits the Hawkes processes."""
