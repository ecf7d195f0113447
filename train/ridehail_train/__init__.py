"""Stable-Baselines3 training, and trained policies as agents. Only training needs the `rl` extra."""

from ridehail_env.plumbing.aliases import keep_old_paths
from ridehail_train.groups import load_group
from ridehail_train.policy_agent import load
from ridehail_train.training import Trained, train
from ridehail_train.zones.layout import Layout

__all__ = ["Layout", "Trained", "load", "load_group", "train"]
keep_old_paths(__name__)
