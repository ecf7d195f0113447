"""Stable-Baselines3 training, and trained policies as agents. Only training needs the `rl` extra."""

from ridehail_train.agent import load
from ridehail_train.training import Trained, train

__all__ = ["Trained", "load", "train"]
