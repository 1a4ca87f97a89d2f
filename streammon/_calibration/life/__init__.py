"""Fits the life model, and the counts and ages at failure."""
