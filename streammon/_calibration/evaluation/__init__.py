"""Back-tests and scores the forecasters."""
