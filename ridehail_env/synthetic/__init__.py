"""Synthetic cities: a compact fit to real trips, and the seeded generator of days from it."""

from ridehail_env.plumbing.aliases import keep_old_paths
from ridehail_env.synthetic.generate import synthetic_city

__all__ = ["synthetic_city"]
keep_old_paths(__name__)
