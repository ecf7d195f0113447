"""Fitted arrays kept on disk, so that a model is fitted once for each history and settings."""

from collections.abc import Callable, Mapping
from typing import Any

from ridehail_env import Fares, Scenario
from ridehail_env.plumbing.disk_cache import Arrays, remembered

__all__ = ["Arrays", "cached", "cached_if_large"]

LARGE = 1_000_000  # A history with this many requests is large.


def cached(
    kind: str, history: Scenario, settings: Mapping[str, Any], fit: Callable[[], Arrays], *, by: object = None
) -> Arrays:
    """What `fit` returns, from the cache if it is there. `settings` must hold all else that the fit depends on.

    If `fit` calls methods of an object that users may subclass, pass that object as `by`.
    No key can tell what a user's subclass changes, so its fit is neither read from the cache nor written to it.
    The same holds for a fit under rules that name a user's `model`.
    """
    is_subclass = by is not None and not type(by).__module__.startswith("ridehail_agents.")
    if is_subclass or settings.get("model"):
        return fit()
    if _has_own_fares(history):
        return fit()
    return remembered("fitted", kind, [history.fingerprint, settings], fit, compress=True)


def cached_if_large(kind: str, history: Scenario, settings: Mapping[str, Any], make: Callable[[], Arrays]) -> Arrays:
    """As `cached`, for what takes only one pass over the history. It is kept, uncompressed, only if that is large."""
    if sum(map(len, history.days.values())) < LARGE or _has_own_fares(history):
        return make()
    return remembered("fitted", kind, [history.fingerprint, settings], make)


def _has_own_fares(history: Scenario) -> bool:
    """A user's subclass of `Fares` may compute other incomes from the same fields, which no fingerprint shows."""
    return type(history.city.fares) is not Fares
