"""Carries out operators' commands."""
