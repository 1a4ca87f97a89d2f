"""Starts each optional part of a monitor. What a `start` returns is there for the routes to use."""
