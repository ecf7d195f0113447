"""The zone world as learners want it, RideHailValues-v1: the action values the zones, and the env dispatches."""
