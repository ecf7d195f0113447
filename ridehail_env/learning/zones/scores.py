"""From values of zones to an action of the simulator.

Stored policies were trained on exactly this meaning of their actions: a change here needs a new policy format.
"""

import numpy as np

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray, kernel

VALUE_SCALE = 4.0  # A zone's value of 1 stands for this many requests.
PRICE_SCALE = 0.5  # A price of 1 stands for this many requests an epoch.
TIE = 0.01  # With base values, serving and waiting often tie exactly. This is added to the score of serving.
PRICE = -2  # the column of `actions` that holds the price of time


@kernel
def score_of(gain: float, base_gain: float, value_gain: float, price: float, duration: int) -> float:
    """A request's score, squashed into -1..1, from what its vehicle gains in base value and in the action's value."""
    score = gain + base_gain + VALUE_SCALE * value_gain - PRICE_SCALE * price * duration
    return score / (1 + abs(score))


@kernel
def request_scores(
    actions: FloatArray,
    acting: IntArray,
    place: IntArray,
    base: FloatArray,
    count: int,
    origin: IntArray,
    destination: IntArray,
    duration: IntArray,
    income: FloatArray,
    unit: float,
    bonus: float,
) -> FloatArray:
    """The padded scores `gain + value[destination] - value[origin] - price * duration`, squashed into -1..1.

    A zone follows the row `acting[zone]` of `actions`: a value for each active zone, the price, and a 0 that is the
    value of all other zones. `place[zone]` is the column of its value. `base[k, zone]` is added to the value of a
    vehicle that is idle there in `k` epochs; its last row stands for all later ones. The gain is 1, or the income
    in `unit`s if there is a unit, plus `bonus`.
    """
    scores = np.full(len(origin), -1, np.float32)
    last = len(base) - 1
    for slot in range(count):
        start = origin[slot]
        end = destination[slot]
        row = acting[origin[slot]]
        gain = bonus + (income[slot] / unit if unit else 1.0)
        base_gain = base[min(duration[slot], last), end] - base[min(1, last), start]
        value_gain = actions[row, place[end]] - actions[row, place[start]]
        scores[slot] = score_of(gain, base_gain, value_gain, actions[row, PRICE], duration[slot])
    return scores


@kernel
def move_shares(
    actions: FloatArray,
    acting: IntArray,
    place: IntArray,
    base: FloatArray,
    send: FloatArray,
    allowed: BoolArray,
    neighbours: IntArray,
    epochs: IntArray,
) -> FloatArray:
    """(zones, 6) shares: each zone sends its part `send` to the allowed neighbours that are worth most on arrival."""
    shares = np.zeros(neighbours.shape, np.float32)
    last = len(base) - 1
    worth = np.empty(neighbours.shape[1])
    for zone in range(len(neighbours)):
        if send[zone] <= 0:
            continue
        row = acting[zone]
        best = -np.inf
        ties = 0
        for side in range(len(worth)):
            other = neighbours[zone, side]
            worth[side] = np.nan
            if allowed[zone, side]:
                worth[side] = base[min(epochs[zone, side], last), other] + VALUE_SCALE * actions[row, place[other]]
                worth[side] -= PRICE_SCALE * actions[row, PRICE] * epochs[zone, side]
                ties = 1 if worth[side] > best else ties + (worth[side] == best)
                best = max(best, worth[side])
        for side in range(len(worth)):
            if worth[side] == best:
                shares[zone, side] = min(send[zone], 1.0) / ties
    return shares
