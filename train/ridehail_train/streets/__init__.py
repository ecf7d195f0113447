"""Training on streets, on RideHailStreetValues-v0."""
