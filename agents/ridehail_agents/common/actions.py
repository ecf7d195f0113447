"""From a plan in counts to an action of the environment."""

import numpy as np

from ridehail_env import Action, Observation, Rules
from ridehail_env.city import SIDES
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray


def place_in_group(group: IntArray, priority: FloatArray | None = None) -> IntArray:
    """How many of its group come before each item: by highest `priority` if given, then in order."""
    order = np.argsort(group, kind="stable") if priority is None else np.lexsort((-priority, group))
    sizes = np.bincount(group)
    place = np.empty(len(group), np.int64)
    place[order] = np.arange(len(group)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return place


def new_requests(obs: Observation) -> IntArray | slice:
    """The slots of the requests that came in this epoch."""
    if "waited" not in obs:
        return slice(obs["count"])
    return np.flatnonzero(obs["waited"][: obs["count"]] == 0)


def chosen(obs: Observation, group: IntArray, quota: IntArray, objective: str) -> BoolArray:
    """`quota[g]` open requests of each group: the oldest, or the best paid if income is the objective."""
    priority = obs["income"][: obs["count"]] if objective == "income" else None
    return place_in_group(group, priority) < quota[group]


def scores_for(obs: Observation, scores: np.ndarray) -> FloatArray:
    """The open requests' `scores`, padded with refusals."""
    padded = np.full(len(obs["origin"]), -1, np.float32)
    padded[: len(scores)] = scores
    return padded


def without_moves(obs: Observation, scores: FloatArray, rules: Rules) -> Action:
    """Padded `scores` as a member of the action space of `rules`, which with repositioning has shares too."""
    if not rules.reposition:
        return scores
    return {"serve": scores, "move": np.zeros((len(obs["idle"]), SIDES), np.float32)}


def action_for(obs: Observation, accept: BoolArray, moves: IntArray | None = None) -> Action:
    """Accept these open requests, then send `moves[zone, side]` vehicles on, as far as there are any left."""
    scores = scores_for(obs, np.where(accept, 1, -1))
    if moves is None:
        return scores
    left = obs["idle"] - np.bincount(obs["origin"][: len(accept)][accept], minlength=len(moves))
    shares = moves / np.maximum(np.maximum(left, moves.sum(axis=1)), 1)[:, None]
    return {"serve": scores, "move": shares.astype(np.float32)}


def rounded_moves(flow: FloatArray | None, idle: IntArray) -> IntArray | None:
    """`rounded` for a (zones, 6) table of moves, if there is one."""
    if flow is None:
        return None
    origin, side = np.nonzero(flow)
    moves = np.zeros(flow.shape, np.int64)
    moves[origin, side] = rounded(flow[origin, side], origin, idle)
    return moves


def rounded(flow: FloatArray, origin: IntArray, idle: IntArray) -> IntArray:
    """Whole vehicles for each arc of a fractional first-epoch flow that does not exceed `idle`.

    Each zone sends its total, rounded; the arcs with the largest remainders get the odd vehicles.
    """
    whole = np.floor(flow + 1e-6)
    total = np.minimum(np.floor(np.bincount(origin, flow, len(idle)) + 0.5 + 1e-6), idle)
    spare = total - np.bincount(origin, whole, len(idle))
    quota: IntArray = whole.astype(np.int64) + (place_in_group(origin, flow - whole) < spare[origin])
    return quota
