"""Rules that say when vehicles charge, and where."""

import numbers

import numpy as np

from ridehail_agents.common.protocol import need_history
from ridehail_agents.history.samples import alike_dates
from ridehail_agents.streets.tuning import Dial
from ridehail_env import RideHailError, Scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import one_of
from ridehail_env.scenario import is_weekend
from ridehail_env.streets import Dispatch, Travel, schedule
from ridehail_env.streets.charging import CARRY_ON, LEAVE_CHARGER
from ridehail_env.streets.dispatch.decision import CHARGE_BELOW
from ridehail_env.streets.legs import driven_km

CHARGING = ("threshold", "planned")
SHARES = tuple(step / 40 for step in range(1, 40))
FORECAST_DAYS = 5  # of each kind, weekdays and weekends

# These were chosen on the history days of the task `electric`.
TOP_UP_BELOW = 0.8  # the share of its range below which a vehicle that can be spared charges
LOOKAHEAD_SECONDS = 1_800  # over which the demand to come is averaged
APPROACH_SECONDS = 150  # that a request takes beside its ride
STANDING_SECONDS = 360  # without a request, after which a vehicle can be spared at any hour
QUIET_QUEUE_SECONDS = 900  # the longest wait for a plug that is accepted while vehicles are to spare
BUSY_QUEUE_SECONDS = 120
VISIT_SECONDS = 600  # added to the cost of each visit, so that a near charger does not make up for a small charge
NEARLY_EMPTY_RIDES = 4  # With the range for fewer mean rides, a vehicle joins any queue.
RESERVE_RIDES = 2  # the mean rides that a vehicle should have the range for as the day ends


class ThresholdCharging:
    """An idle vehicle with less than a share of its range goes to where it is plugged in soonest, and fills up."""

    def __init__(self, share: float) -> None:
        self.share = Dial("charge_below", share, SHARES)

    def reset(self) -> None:
        """Begin a day."""

    def decide(self, dispatch: Dispatch) -> None:
        """Send vehicles to charge."""
        dispatch.charge_below(self.share.value)


class PlannedCharging:
    """Charges when vehicles can be spared, where a plug is free, and no more than the rest of the day takes.

    - Vehicles top up while history expects fewer to be needed than there are. So does one that has stood for a while.
    - Other vehicles go below the `share` of their range.
    - Either kind goes only if it will soon get a plug. One that is nearly empty goes in any case.
    - A vehicle with the range to drive until the day ends does not go, and leaves its charger.
    """

    def __init__(self, share: float, history: Scenario, travel: Travel) -> None:
        need_history("Planned charging", history)
        self.share = Dial("charge_below", share, SHARES)
        self._travel = travel
        self._day_ends = int(schedule.decision_times(history, travel)[-1])
        self._needed = [_vehicles_needed(history, travel, weekend) for weekend in (False, True)]
        self._ride_km, ride_seconds = _mean_ride(history, travel)
        self._km_per_second = self._ride_km / ride_seconds
        self.reset()

    def reset(self) -> None:
        """Begin a day."""
        self._idle_epochs: IntArray = np.zeros(1, np.int64)  # for how long each vehicle has been idle

    def decide(self, dispatch: Dispatch) -> None:
        """Send vehicles to charge, and call others away. Call it once in every epoch, after assigning the requests."""
        vehicles = dispatch.tables.vehicles
        range_km = vehicles["range_km"]
        share = range_km / vehicles["full_range_km"]
        idle = dispatch.idle
        at_charger = vehicles["charger"] >= 0
        self._idle_epochs = (self._idle_epochs + 1) * idle

        km_to_come = (self._day_ends - dispatch.now) * self._km_per_second
        has_enough = range_km > km_to_come + RESERVE_RIDES * self._ride_km
        may_go = idle & (range_km < km_to_come)
        charge = np.where(at_charger & has_enough, LEAVE_CHARGER, CARRY_ON).astype(np.int32)

        is_nearly_empty = (range_km < NEARLY_EMPTY_RIDES * self._ride_km) & (share < CHARGE_BELOW)
        urgent = np.flatnonzero(may_go & is_nearly_empty)
        if len(urgent):
            urgent = urgent[np.argsort(range_km[urgent], kind="stable")]
            charge[urgent] = dispatch.best_chargers(urgent)[0]

        needed = self._needed[is_weekend(dispatch.weekday)][dispatch.epoch]
        is_quiet = np.count_nonzero(dispatch.on_duty & ~at_charger) > needed
        has_stood = self._idle_epochs * self._travel.city.epoch_seconds > STANDING_SECONDS
        limit = np.where(is_quiet | has_stood, max(TOP_UP_BELOW, self.share.value), self.share.value)
        willing = np.flatnonzero(may_go & ~is_nearly_empty & (share < limit))
        if len(willing):
            self._fill_plugs(dispatch, willing, charge, QUIET_QUEUE_SECONDS if is_quiet else BUSY_QUEUE_SECONDS)
        dispatch.charge = charge

    def _fill_plugs(self, dispatch: Dispatch, willing: IntArray, charge: IntArray, longest_queue: int) -> None:
        """Give each charger at most one more vehicle: the one that gains the most range for the time that it wastes."""
        vehicles = dispatch.tables.vehicles[willing]
        chargers = dispatch.chargers
        starts = np.repeat(vehicles["place"], len(chargers), axis=0)
        ends = np.tile(chargers["place"], (len(willing), 1))
        drive = self._travel.seconds(starts, ends).reshape(len(willing), -1)
        km = driven_km(self._travel.ways, starts, ends).reshape(drive.shape)
        queue = np.maximum(chargers["free_at"] - dispatch.now - drive, 0)

        missing_km = vehicles["full_range_km"] - vehicles["range_km"]
        worth = missing_km[:, None] / (drive + queue + VISIT_SECONDS)
        worth[(queue > longest_queue) | (km > vehicles["range_km"][:, None])] = 0
        worth[:, charge[charge >= 0]] = 0
        while worth.any():
            row, charger = np.unravel_index(worth.argmax(), worth.shape)
            charge[willing[row]] = charger
            worth[row] = 0
            worth[:, charger] = 0


def charging_rule(
    setting: str, charge_below: float | str, history: Scenario, travel: Travel
) -> tuple[ThresholdCharging | PlannedCharging, list[Dial]]:
    """The rule that an agent's settings name, and those of its numbers that are to be chosen on history."""
    is_share = isinstance(charge_below, numbers.Real) and not isinstance(charge_below, bool)
    if charge_below != "best" and not (is_share and 0 <= float(charge_below) <= 1):
        raise RideHailError(
            f"The setting charge_below is a share of the range from 0 to 1, or best, not {charge_below!r:.60}."
        )
    share = float(charge_below) if is_share else CHARGE_BELOW
    is_planned = one_of("setting of charging", setting, CHARGING) == "planned"
    rule = PlannedCharging(share, history, travel) if is_planned else ThresholdCharging(share)
    return rule, [] if is_share else [rule.share]


def _mean_ride(history: Scenario, travel: Travel) -> tuple[float, float]:
    """The km and the seconds of a mean ride on history's last day with requests."""
    day = next((day for day in reversed(list(history.days.values())) if len(day)), None)
    if day is None:
        raise RideHailError("Planned charging needs history's requests, and there are none. Add days with trips.")
    seconds = travel.seconds(travel.places(day.pickup), travel.places(day.dropoff))
    return float(day.km.mean(dtype=np.float64)), max(float(seconds.mean()), 1.0)


def _vehicles_needed(history: Scenario, travel: Travel, weekend: bool) -> FloatArray:
    """(decisions,) how many vehicles the requests of the next half hour keep busy on such days, if none is shared."""
    decisions = schedule.decisions(history)
    epochs_ahead = max(LOOKAHEAD_SECONDS // history.city.epoch_seconds, 1)
    dates = alike_dates(history, weekend, FORECAST_DAYS)
    work = np.zeros(decisions + epochs_ahead)  # seconds, by the epoch in which the requests are offered
    for date in dates:
        day = history.days[date]
        if len(day):
            seconds = travel.seconds(travel.places(day.pickup), travel.places(day.dropoff)) + APPROACH_SECONDS
            work += np.bincount(schedule.offered_at(history, day), seconds, len(work))
    so_far = np.cumsum(work) / len(dates)
    return np.asarray((so_far[epochs_ahead:] - so_far[:decisions]) / (epochs_ahead * history.city.epoch_seconds))
