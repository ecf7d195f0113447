"""Dispatchers of single vehicles."""
