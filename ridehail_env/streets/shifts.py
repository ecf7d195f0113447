"""When each vehicle is on duty."""

import numpy as np

from ridehail_env.city import DAY_SECONDS
from ridehail_env.pace import Pace
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.streets.schedule import ROUNDING
from ridehail_env.streets.state import FAR_AHEAD, NEVER, Table


def duty_spans(rules: StreetRules, fleet: int) -> FloatArray:
    """(vehicles, 2, 2) the start and the end of each vehicle's two spans on duty, in seconds since midnight.

    A shift that passes midnight has one span in the morning and one in the evening. A span that does not exist begins
    and ends at infinity, and one that never ends ends there.
    """
    spans = np.full((fleet, 2, 2), np.inf)
    spans[:, 0, 0] = 0
    if rules.vehicles is not None:
        start = rules.vehicles.shift_start[:fleet]
        end = rules.vehicles.shift_end[:fleet]
        by_day = (start < end) & (end - start < DAY_SECONDS)
        overnight = (start > end) & (start - end < DAY_SECONDS)
        spans[by_day, 0, 0] = start[by_day]
        spans[by_day | overnight, 0, 1] = end[by_day | overnight]
        spans[overnight, 1, 0] = start[overnight]
        spans[overnight, 1, 1] = end[overnight] + DAY_SECONDS
    return spans


def duty_seconds(rules: StreetRules, fleet: int, start: float, end: float) -> FloatArray:
    """(vehicles,) how long each is on duty between two seconds of the day."""
    spans = duty_spans(rules, fleet).clip(start, end)
    return np.asarray((spans[:, :, 1] - spans[:, :, 0]).sum(axis=1))


class Shifts:
    """Keeps each vehicle's `duty_from` and `duty_until` at its present span on duty, or else its next."""

    def __init__(self, rules: StreetRules, vehicles: Table, pace: Pace) -> None:
        wall = duty_spans(rules, len(vehicles))
        clock = np.ceil(pace.driving_clock(np.nan_to_num(wall, posinf=0)) - ROUNDING)
        never_again = np.full((len(vehicles), 1), FAR_AHEAD)
        self._from = np.hstack([np.where(np.isinf(wall[..., 0]), FAR_AHEAD, clock[..., 0]), never_again])
        # A shift's last second is the one before its end.
        self._until = np.hstack([np.where(np.isinf(wall[..., 1]), NEVER, clock[..., 1] - 1), never_again])
        self._until[self._from == FAR_AHEAD] = FAR_AHEAD
        self._span: IntArray = np.zeros(len(vehicles), np.int64)
        self._begin_span(vehicles, np.arange(len(vehicles)))

    def change(self, vehicles: Table, now: int) -> None:
        """Let the vehicles whose span is over, and that have nothing left to do, stand until their next."""
        while (is_over := vehicles["duty_until"] < now).any():
            done = np.flatnonzero(is_over & (vehicles["stops"] == 0) & (vehicles["charger"] < 0))
            if not len(done):
                return
            self._span[done] += 1
            self._begin_span(vehicles, done)

    def _begin_span(self, vehicles: Table, numbers: IntArray) -> None:
        begins = self._from[numbers, self._span[numbers]]
        vehicles["duty_from"][numbers] = begins
        vehicles["duty_until"][numbers] = self._until[numbers, self._span[numbers]]
        vehicles["ready"][numbers] = np.maximum(vehicles["ready"][numbers], begins)
        vehicles["target"][numbers] = -1
