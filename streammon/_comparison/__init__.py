"""Answers from a whole record: which coating is best, how harsh a site is, how forecasts did."""
