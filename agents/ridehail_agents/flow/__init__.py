"""Dispatch as a min-cost flow: trips grouped into arcs, the one graph builder, and the solvers."""
