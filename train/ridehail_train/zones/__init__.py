"""Training in zones, on RideHailValues-v1."""
