"""RideHailStreets-v0, the Gymnasium face of the street simulator."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ridehail_env.day_env import DayEnv, Observation
from ridehail_env.fleet import DEFAULT_FLEET, Fleet
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.arrays import IntArray, frozen
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.requests import most_open
from ridehail_env.rules import Rules, StreetRules, rule_keywords, street_rules
from ridehail_env.scenario import Scenario
from ridehail_env.streets import schedule
from ridehail_env.streets.dispatch import Dispatch
from ridehail_env.streets.plans import most_stops
from ridehail_env.streets.simulator import StreetSimulator
from ridehail_env.streets.starts import Start, starting_points
from ridehail_env.streets.travel import Travel

LATEST = 1 << 23  # seconds: after any promise, on any clock
FARTHEST = 6_400_000  # metres east or north


class RideHailStreetsEnv(DayEnv[StreetSimulator]):
    """A day of dispatching single vehicles, which drive to their pickups and may pool riders. One epoch a step.

    ## Description
    A request is offered at the first decision at or after its time, and for `patience` more. Once assigned it is
    served: picked up within `max_wait` seconds, and dropped off within `max_delay` of when a direct ride begun at once
    would end. At most `seats` requests are aboard, and each stop takes `boarding` seconds. Vehicles start at the first
    rows of `start`, a table of latitude and longitude or its file, and otherwise at history's pickups.

    ## Actions
    `assign`: (request slot, vehicle) pairs, padded with -1 and applied in order. A request is inserted where it adds
    least driving and breaks no promise; a pair with no such place is counted in `info["refused"]`.
    With `reposition`, `move`: for each idle vehicle one of `travel.targets`, or -1 to carry on.
    `env.dispatch(obs)` gives the feasible offers, and builds the action.

    ## Observations
    `epoch`, `weekday` and `now`. The `count` open requests as zero-padded columns: `pickup`, `dropoff`, `origin`,
    `destination`, `released`, `direct`, `pickup_by`, `dropoff_by`, `waited`, `km` and `income`. For each vehicle: the
    `place` where it can next turn and when it is `ready` there, its `load`, its `target` or -1, and its `stops` planned
    ones as `stop_place`, `stop_time`, `stop_deadline` and `stop_kind` (1 for a pickup, -1 for a drop-off).
    `Travel` says what places and times are.

    ## Rewards
    Requests assigned, or with `objective="income"` their income before pickup cost, less the fuel of moves.

    ## End
    `terminated` after the day's last decision. It is never truncated.

    ## Rendering
    With `render_mode="rgb_array"`: the vehicles and their loads on the roads.
    """

    rules: StreetRules

    @rule_keywords(StreetRules)
    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet = DEFAULT_FLEET,
        *,
        split: str | None = None,
        test_days: str | Iterable[str] | None = None,
        hours: tuple[float, float] | None = None,
        placement: str = "demand",
        start: Start | None = None,
        rules: Rules | None = None,
        render_mode: str | None = None,
        **rule_changes: Any,
    ) -> None:
        self.rules = street_rules(rules, rule_changes)
        super().__init__(open_scenario(scenario, streets=True), split, test_days, hours, render_mode)
        points = starting_points(self.history, self._test, fleet, placement, start, self.rules)
        self.travel = Travel.of(self.scenario)
        self.starts: IntArray = frozen(self.travel.places(points), np.int32)  # (vehicles, 3) places
        self.fleet = frozen(np.bincount(self.travel.zone_of(self.starts), minlength=self.city.zones), np.int32)
        self._slots = most_open(
            (schedule.offered_at(self.scenario, day) for day in self.scenario.days.values()), self.rules.patience
        )
        self.observation_space = self._observation_space()
        self.action_space = self._action_space()

    def dispatch(self, obs: Observation) -> Dispatch:
        """The tools to decide on an observation."""
        return Dispatch(obs, self.travel, self.rules)

    def painter(self, vehicles: int) -> Any:
        from ridehail_env.drawing.street_frames import StreetPainter

        return StreetPainter(self.scenario, vehicles, self.rules.seats)

    def _begin(self, date: str) -> StreetSimulator:
        return StreetSimulator(self.scenario, date, self.starts, self.rules, self._slots)

    def _play(self, simulator: StreetSimulator, action: Any) -> dict[str, Any]:
        if not isinstance(action, Mapping) or "assign" not in action or set(action) - {"assign", "move"}:
            given = f"the parts {list(action)}" if isinstance(action, Mapping) else f"a {type(action).__name__}"
            raise RideHailError(
                f"On streets the action is {{'assign': (request slot, vehicle) pairs}}, not {given}. "
                "Build it with ridehail_env.streets.Dispatch; scores for each request are the zone world's action."
            )
        if "move" in action and not self.rules.reposition:
            raise RideHailError("The action has a part 'move'. Moving vehicles needs reposition=True.")
        vehicles = len(self.starts)
        pairs = _whole_numbers("assign", action["assign"], (-1, 2), (self._slots, vehicles))
        if "move" not in action:
            return simulator.advance(pairs, None)
        return simulator.advance(pairs, _whole_numbers("move", action["move"], (vehicles,), len(self.travel.targets)))

    def _action_space(self) -> spaces.Space[Any]:
        highest = np.tile(np.array([self._slots - 1, len(self.starts) - 1], np.int32), (self._slots, 1))
        parts: dict[str, spaces.Space[Any]] = {"assign": spaces.Box(-1, highest, dtype=np.int32)}
        if self.rules.reposition:
            parts["move"] = spaces.Box(-1, len(self.travel.targets) - 1, (len(self.starts),), np.int32)
        return spaces.Dict(parts)

    def _observation_space(self) -> spaces.Space[Any]:
        def whole(least: int, most: int, *shape: int) -> spaces.Box:
            return spaces.Box(least, max(most, 1), shape, np.int32)

        slots, vehicles, stops, rules = self._slots, len(self.starts), most_stops(self.rules), self.rules
        longest = self.scenario.longest_km
        parts: dict[str, spaces.Space[Any]] = dict(
            epoch=spaces.Discrete(schedule.decisions(self.scenario) + 1),
            weekday=spaces.Discrete(7),
            now=spaces.Discrete(LATEST),
            count=spaces.Discrete(slots + 1),
            **{name: whole(-FARTHEST, FARTHEST, slots, 3) for name in ("pickup", "dropoff")},
            **{name: whole(0, LATEST, slots) for name in ("released", "direct", "pickup_by", "dropoff_by")},
            **{name: whole(0, self.city.zones - 1, slots) for name in ("origin", "destination")},
            waited=whole(0, rules.patience, slots),
            km=spaces.Box(0, max(longest, 1), (slots,), np.float32),
            income=self._income_space(slots, longest),
            place=whole(-FARTHEST, FARTHEST, vehicles, 3),
            ready=whole(0, LATEST, vehicles),
            load=whole(0, rules.seats, vehicles),
            stops=whole(0, stops, vehicles),
            target=whole(-1, len(self.travel.targets) - 1, vehicles),
            stop_place=whole(-FARTHEST, FARTHEST, vehicles, stops, 3),
            **{name: whole(0, LATEST, vehicles, stops) for name in ("stop_time", "stop_deadline")},
            stop_kind=whole(-1, 1, vehicles, stops),
        )
        return spaces.Dict(parts)


def _whole_numbers(name: str, given: Any, shape: tuple[int, ...], counts: int | tuple[int, int]) -> IntArray:
    """A part of the action, whose values run from -1 to below `counts`. Any number of pairs will do."""
    wanted = "(request slot, vehicle) pairs" if name == "assign" else f"a target for each of the {shape[0]:,} vehicles"
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.array(None)
    if not array.size and shape[0] <= 0:
        return np.empty((0, *shape[1:]), np.int32)
    if array.dtype.kind not in "iu" or array.shape != (shape if shape[0] >= 0 else (*array.shape[:1], 2)):
        raise RideHailError(
            f"The action's {name!r} must be {wanted}, as whole numbers with -1 for none, "
            f"not {array.dtype} of shape {array.shape}."
        )
    if (wrong := (array < -1) | (array >= counts)).any():
        highest = " and ".join(f"{count - 1:,}" for count in np.atleast_1d(counts))
        raise RideHailError(
            f"The action's {name!r} has {array[np.nonzero(wrong)[0][0]].tolist()}, out of range. "
            f"Give {wanted}, from -1 up to {highest}."
        )
    return np.array(array, np.int32, order="C")
