"""Dispatchers, flow solving and the evaluator."""
