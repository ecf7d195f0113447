"""What a learner sees on streets.

Stored policies depend on the order and the arithmetic of the features.
"""

import math

import numpy as np

from ridehail_env.city import DAY_SECONDS
from ridehail_env.day_env import Observation
from ridehail_env.learning.streets.demand import REGIONS, Survey
from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario, is_weekend

CITY_FEATURES = (
    *("clock_sin", "clock_cos", "weekend", "ending", "pressure", "trend"),
    *("lost", "idle", "committed", "load", "stops"),
)
REGION_FEATURES = ("demand", "lost", "supply", "idle")
SHORT = 600  # seconds over which the short memory fades
LONG = 1800  # seconds over which the long memory fades


class StreetFeatures:
    """Remembers one day's requests so far. Call it for the features of an observation."""

    def __init__(self, scenario: Scenario, survey: Survey, rules: StreetRules) -> None:
        self._scenario = scenario
        self._survey = survey
        self._rules = rules
        self._region = survey.regions.ravel()  # (cells,)
        self._keep = np.exp(-scenario.city.epoch_seconds / np.array([SHORT, LONG]))  # of each memory, in an epoch
        self._epochs = np.full(2, 1e-9)  # how many epochs the short and the long memory hold
        self._asked = np.zeros(REGIONS)  # requests in the short memory
        self._lost = np.zeros(REGIONS)  # those of them that were not served
        self.pickups = np.zeros(len(self._region))  # (cells,) requests in the long memory

    def note_requests(self, cells: IntArray) -> None:
        """Begin an epoch whose new requests start in these cells."""
        self._epochs = self._epochs * self._keep + 1
        self._asked = self._asked * self._keep[0] + np.bincount(self._region[cells], minlength=REGIONS)
        self.pickups = self.pickups * self._keep[1] + np.bincount(cells, minlength=len(self._region))

    def note_losses(self, cells: IntArray) -> None:
        """End an epoch in which the requests that start in these cells were lost."""
        self._lost = self._lost * self._keep[0] + np.bincount(self._region[cells], minlength=REGIONS)

    def __call__(self, obs: Observation) -> FloatArray:
        """The `CITY_FEATURES`, then the `REGION_FEATURES` of each region in turn, in -1..1."""
        scenario = self._scenario
        ride = self._survey.ride
        seats = self._rules.seats
        seconds = scenario.city.epoch_seconds
        available = is_available(obs)
        vehicles = max(int(available.sum()), 1)
        idle = available & (obs["stops"] == 0)
        left, ends = plan_ends(obs, self._survey)
        clock = 2 * math.pi * (scenario.first_epoch + obs["epoch"]) * seconds / DAY_SECONDS
        asked = self._asked.sum()
        lately = asked / self._epochs[0]  # requests in an epoch, by the short memory
        earlier = self.pickups.sum() / self._epochs[1]  # the same by the long memory
        city = {
            "clock_sin": math.sin(clock),
            "clock_cos": math.cos(clock),
            "weekend": is_weekend(obs["weekday"]),
            "ending": min(max(1 - (scenario.epochs - obs["epoch"]) * seconds / LONG, 0), 1),
            "pressure": _balance(lately * ride / seconds, vehicles * math.sqrt(seats)),
            "trend": math.tanh(4 * _balance(lately, earlier)),
            "lost": 2 * self._lost.sum() / (asked + 1) - 1,
            "idle": 2 * idle.sum() / vehicles - 1,
            "committed": _balance(left.sum() / ride, vehicles),
            "load": 2 * obs["load"].sum() / (vehicles * seats) - 1,
            "stops": _balance(obs["stops"].sum(), vehicles * seats),
        }
        region = self._region[ends]
        regions = {
            "demand": _balance(self._asked, asked / REGIONS),
            "lost": 2 * self._lost / (self._asked + 1) - 1,
            "supply": _balance(np.bincount(region, available, REGIONS), vehicles / REGIONS),
            "idle": _balance(np.bincount(region, idle, REGIONS), self._asked / self._epochs[0]),
        }
        city_row = [city[name] for name in CITY_FEATURES]
        region_rows = np.transpose([regions[name] for name in REGION_FEATURES])
        return np.concatenate([city_row, region_rows.ravel()]).clip(-1, 1).astype(np.float32)


def is_available(obs: Observation) -> BoolArray:
    """(vehicles,) whether each is on duty, and not at a charger or bound for one."""
    available = np.ones(len(obs["stops"]), bool)
    if "shift_start" in obs:
        available &= (obs["shift_start"] <= obs["now"]) & (obs["now"] <= obs["shift_end"])
    if "charger" in obs:
        available &= obs["charger"] < 0
    return available


def plan_ends(obs: Observation, survey: Survey) -> tuple[IntArray, IntArray]:
    """(vehicles,) the seconds until each plan ends, and the cell where it does."""
    busy = obs["stops"] > 0
    last_stop = np.arange(len(obs["stops"])), obs["stops"] - 1
    places = np.where(busy[:, None], obs["stop_place"][last_stop], obs["place"])
    return busy * (obs["stop_time"][last_stop] - obs["now"]), survey.cell_of(places)


def _balance(one: float | FloatArray | IntArray, other: float | FloatArray) -> FloatArray:
    return np.asarray((one - other) / (one + other + 1))
