"""Stable-Baselines3 training, and trained policies as agents."""
