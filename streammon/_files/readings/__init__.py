"""From a table of cells to each platform's readings."""
