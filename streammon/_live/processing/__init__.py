"""Keeps each platform's results in step with its record."""
