"""RideHailValues-v0, the first learners' env in zones. Stored policies of format 1 pin all that it computes."""
