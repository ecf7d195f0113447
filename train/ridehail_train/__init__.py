"""Stable-Baselines3 training, and trained policies as agents. Only training needs the `rl` extra.

What both worlds share is on top. `zones/`, `streets/` and `v0/` each have a `setup.py` that tells `train` of their
env, the `actor.py` that learns, the `numpy_actor.py` that plays, and `networks.py`, which assembles the policy.
"""

from ridehail_env.plumbing.aliases import keep_old_paths
from ridehail_train.groups import load_group
from ridehail_train.policy_agent import load
from ridehail_train.training import Trained, train
from ridehail_train.zones.layout import Layout

__all__ = ["Layout", "Trained", "load", "load_group", "train"]
keep_old_paths(__name__)
