"""The paper's world, on counts of vehicles in zones."""
