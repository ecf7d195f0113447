"""Policies of format 1, which play and resume on RideHailValues-v0."""
