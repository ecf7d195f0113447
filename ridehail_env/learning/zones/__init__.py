"""RideHailValues-v1: one env on the simulator, and many in one compiled step."""
