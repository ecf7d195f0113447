"""What dispatchers learn from the days before the test."""
