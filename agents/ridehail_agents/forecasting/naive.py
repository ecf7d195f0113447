"""The two forecasts that any model should be measured against."""

import numpy as np

from ridehail_agents.common.protocol import need_history
from ridehail_agents.forecasting.forecaster import Counts
from ridehail_agents.history.samples import alike_dates
from ridehail_env import Scenario
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.scenario import is_weekend


class LastValueForecaster:
    """The next stage repeats the latest `stage` epochs."""

    def __init__(self, history: Scenario, stage: int) -> None:
        self._stage = stage

    def forecast(self, today: Counts) -> FloatArray:
        latest: FloatArray = today.pickups[-self._stage :].mean(axis=0) * self._stage
        return latest


class SlotMeanForecaster:
    """The next stage is the mean of the same epochs on the history days of today's kind, weekday or weekend."""

    def __init__(self, history: Scenario, stage: int) -> None:
        need_history("slot-mean", history)
        self._stage = stage
        self._means = {}
        for weekend in (False, True):
            dates = alike_dates(history, weekend)
            self._means[weekend] = sum(Counts.of(history, date).pickups / len(dates) for date in dates)

    def forecast(self, today: Counts) -> FloatArray:
        return next_stage(np.asarray(self._means[is_weekend(today.weekday)]), today.epoch, self._stage)


def next_stage(profile: FloatArray, epoch: int, stage: int) -> FloatArray:
    """The sum of the `stage` rows after `epoch`. The last row stands for any beyond the day."""
    total: FloatArray = profile.take(range(epoch + 1, epoch + 1 + stage), axis=0, mode="clip").sum(axis=0)
    return total
