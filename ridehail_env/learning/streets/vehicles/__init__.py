"""An agent for each vehicle, which chooses among its best few offers and moves. It is built on the offers env."""
