"""Publishes alarms, and raises those that depend on the box's clock."""
