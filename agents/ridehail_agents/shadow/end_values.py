"""What vehicles are worth after the window, for the kind of day and the level of demand that today shows."""

from itertools import product

import numpy as np

from ridehail_agents.common.cache import Arrays, cached
from ridehail_agents.history.hindsight import DAYS, fit_settings, in_hindsight, mean_reward
from ridehail_agents.history.samples import alike_dates
from ridehail_agents.shadow.curves import PIECES, REACH, Curves, fit_curves
from ridehail_env import Rules, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray

LEVELS = (0.6, 1.0, 1.6)  # Curves are fitted for these multiples of the history's demand.
FEW_DAYS = 3  # The levels other than 1 are fitted on only this many days of each kind.


class Outlook:
    """Fitted curves for weekdays and weekends at each of `LEVELS`. The fit is cached."""

    def __init__(self, history: Scenario, fleet: IntArray, rules: Rules) -> None:
        settings = {**fit_settings(fleet, rules), "levels": LEVELS, "few": FEW_DAYS}
        fitted = cached("shadow", history, settings, lambda: _fit(history, fleet, rules))
        self.zones: IntArray = fitted["zones"]  # where a vehicle can be worth anything
        self._curves = Curves(*(fitted[name] for name in Curves._fields))  # each with the first axis (kind, level)
        self._all_zones = history.city.zones

    def after(self, end: int, epochs: int, weekend: float, level: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Blend the curves for today, a weekend day with the weight `weekend`, at `level` times the history's demand.

        Returns:
            values: (at most `epochs`, all zones) the mean value of a vehicle, from epoch `end` on.
            worth: (zones, PIECES + 1) the worth of a vehicle on each piece of a zone's curve at `end`.
            stocks: (zones, PIECES) the stock of vehicles at which each piece ends.
        """
        level_weights = [np.interp(np.log(level), np.log(LEVELS), share) for share in np.eye(len(LEVELS))]
        weights = np.outer([1 - weekend, weekend], level_weights).ravel().astype(np.float32)
        value, top, stocks = self._curves
        blended = np.einsum("g,gez->ez", weights, value[:, end : end + epochs])
        values = np.zeros((len(blended), self._all_zones))
        values[:, self.zones] = blended
        worth = np.einsum("g,gz->z", weights, top[:, end])[:, None] - np.arange(PIECES + 1) * (2 * REACH / PIECES)
        return values, worth.clip(min=0), level * np.einsum("g,gzp->zp", weights, stocks[:, end])


def _fit(history: Scenario, fleet: IntArray, rules: Rules) -> Arrays:
    """Fit every kind of day and level. A higher level is fitted as the same demand with a smaller fleet."""
    unit = mean_reward(history, rules.objective)
    zones = np.arange(history.city.zones) if rules.reposition else np.flatnonzero(history.pickups)
    shape = (2 * len(LEVELS), history.epochs + 1, len(zones))
    value = np.empty(shape, np.float32)
    top = np.empty(shape, np.float32)
    stocks = np.empty((*shape, PIECES), np.float32)
    first_fit: dict[tuple[object, ...], int] = {}
    for index, (weekend, level) in enumerate(product((False, True), LEVELS)):
        dates = alike_dates(history, weekend, DAYS if level == 1 else FEW_DAYS)
        same = first_fit.setdefault((level, *dates), index)
        if same < index:  # A history with one kind of day gives both kinds the same dates.
            curves = Curves(value[same], top[same], stocks[same])
        else:
            scaled = np.diff(np.rint(np.cumsum(fleet) / level), prepend=0).astype(np.int64)
            curves = fit_curves(in_hindsight(history, dates, scaled, rules), zones, unit)
        value[index], top[index], stocks[index] = curves
    return {"zones": zones, "value": value, "top": top, "stocks": stocks}
