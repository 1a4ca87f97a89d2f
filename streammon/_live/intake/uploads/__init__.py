"""Files that reach a running monitor: dropped on the dashboard, or left in a watched folder."""
