"""RideHail-v0, the Gymnasium face of the simulator."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium import spaces

from ridehail_env.fleet import DEFAULT_FLEET, Fleet, starting_fleet
from ridehail_env.opening import open_scenario
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError, one_of
from ridehail_env.plumbing.files import PathLike
from ridehail_env.rules import Rules
from ridehail_env.scenario import Scenario, date_text
from ridehail_env.zones.greedy import most_open
from ridehail_env.zones.simulator import Action, Observation, Simulator

if TYPE_CHECKING:
    from ridehail_env.drawing.frames import Painter


class RideHailEnv(gymnasium.Env[Observation, Action]):
    """A day of ride-hailing dispatch, one epoch a step.

    ## Description
    Requests appear in zones. An idle vehicle of the same zone can serve one, and is idle again at the
    destination after the travel time. A request that is not served in time is lost.

    ## Actions
    One score in -1..1 for each request slot. A score of 0 or less declines. A zone's idle vehicles go to its
    best-scored requests, and to the earlier of two equal ones. All ones is greedy dispatch.
    With `reposition` the action is `{"serve": scores, "move": shares}`, where `shares[zone, side]` is the
    part of the vehicles still idle that goes to `city.neighbours[zone, side]`. Plain scores move nobody.

    ## Observations
    `epoch` and `weekday`; `idle[zone]`; `arriving[k, zone]`, idle in `k + 1` epochs; and the `count` open
    requests as zero-padded columns `origin`, `destination`, `duration`, `income` and, with `patience`, `waited`.

    ## Rewards
    Requests served, or with `objective="income"` the income before pickup cost.

    ## End
    `terminated` after the day's last epoch. It is never truncated.

    ## Rendering
    With `render_mode="rgb_array"`: the map of idle vehicles and of the last epoch's served and lost requests.
    """

    metadata: dict[str, Any] = {"render_modes": ["rgb_array"], "render_fps": 12}  # noqa: RUF012 (as Gymnasium's)

    def __init__(
        self,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet = DEFAULT_FLEET,
        *,
        split: str | None = None,
        test_days: str | Iterable[str] | None = None,
        hours: tuple[float, float] | None = None,
        placement: str = "demand",
        objective: str = "served",
        reposition: bool = False,
        patience: int = 0,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            one_of("render mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.rules = Rules(objective, reposition, patience)
        self.scenario = open_scenario(scenario, hours)
        self.city = self.scenario.city
        self.history, test = self.scenario.split(test_days)
        self.dates = _dates_of(split, self.scenario, self.history, test)
        self.fleet: IntArray = starting_fleet(self.history, fleet, placement, test)
        self._slots, self._horizon = most_open(self.scenario, patience), int(self.city.travel.max())
        self._simulator: Simulator | None = None
        self.observation_space = self._observation_space()
        self.action_space = self._action_space()

    @property
    def simulator(self) -> Simulator:
        """The day being played. It holds the requests still to come, so it is not for agents."""
        if self._simulator is None:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        return self._simulator

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start `options["day"]`, or a day of the split drawn at random."""
        super().reset(seed=seed)
        options = options or {}
        for name in options:
            one_of("reset option", name, ["day"])
        date = date_text(options["day"]) if "day" in options else self.dates[self.np_random.integers(len(self.dates))]
        self._simulator = Simulator(self.scenario, date, self.fleet, self.rules, self._slots, self._horizon)
        return self._simulator.observe(), {"day": date}

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Play one epoch."""
        simulator = self.simulator
        if simulator.epoch == simulator.epochs:
            raise gymnasium.error.ResetNeeded("The day is over. Call reset() to start another.")
        shares = None
        if not isinstance(action, np.ndarray) and isinstance(action, Mapping):
            action, shares = self._parts(action)
        info = simulator.advance(_floats("scores", action, (self._slots,)), shares)
        reward = float(info[self.rules.objective])
        return simulator.observe(), reward, simulator.epoch == simulator.epochs, False, info

    def render(self) -> Any:
        """The day after the last step as (height, width, 3) bytes, or None without a render mode."""
        if self.render_mode is None:
            gymnasium.logger.warn('Nothing is drawn. Make the environment with render_mode="rgb_array".')
            return None
        return np.array(self._painter.frame([("", self.simulator)]))

    @cached_property
    def _painter(self) -> "Painter":
        from ridehail_env.drawing.frames import Painter

        return Painter(self.scenario, int(self.fleet.sum()))

    def _parts(self, action: Mapping[str, FloatArray]) -> tuple[FloatArray, FloatArray]:
        if not self.rules.reposition:
            raise RideHailError("The action must be an array of scores. Moving vehicles needs reposition=True.")
        if set(action) != {"serve", "move"}:
            raise RideHailError(f"The action must have the parts 'serve' and 'move', not {list(action)}.")
        shares = _floats("move shares", action["move"], self.city.neighbours.shape)
        if np.isnan(shares).any():
            raise RideHailError("The action has a NaN among its move shares. Use 0 to keep vehicles in place.")
        return action["serve"], shares

    def _action_space(self) -> spaces.Space[Any]:
        scores = spaces.Box(-1, 1, (self._slots,), np.float32)
        if not self.rules.reposition:
            return scores
        return spaces.Dict(serve=scores, move=spaces.Box(-1, 1, self.city.neighbours.shape, np.float32))

    def _observation_space(self) -> spaces.Space[Any]:
        def counts(most: int, *shape: int) -> spaces.Box:
            return spaces.Box(0, max(most, 1), shape, np.int32)

        zones, slots, vehicles = self.city.zones, self._slots, int(self.fleet.sum())
        longest = max(float(day.km.max(initial=0)) for day in self.scenario.days.values())
        incomes = self.city.fares.income(np.array([0, longest], np.float32))
        parts: dict[str, spaces.Space[Any]] = {
            "epoch": spaces.Discrete(self.scenario.epochs + 1),
            "weekday": spaces.Discrete(7),
            "idle": counts(vehicles, zones),
            "arriving": counts(vehicles, self._horizon, zones),
            "count": spaces.Discrete(slots + 1),
            "origin": counts(zones - 1, slots),
            "destination": counts(zones - 1, slots),
            "duration": counts(self._horizon, slots),
            "income": spaces.Box(float(incomes.min(initial=0)), float(incomes.max(initial=1)), (slots,), np.float32),
        }
        if self.rules.patience:
            parts["waited"] = counts(self.rules.patience, slots)
        return spaces.Dict(parts)


def _floats(name: str, values: object, shape: tuple[int, ...]) -> FloatArray:
    try:
        array = np.asarray(values)
        if array.dtype != np.float32 or not array.flags.c_contiguous:
            array = array.astype(np.float64, order="C")
    except (TypeError, ValueError):
        raise RideHailError(f"The action's {name} must be numbers of shape {shape}, not {values!r:.60}.") from None
    if array.shape != shape:
        raise RideHailError(f"The action's {name} must have shape {shape}, padding included, not {array.shape}.")
    return array


def _dates_of(split: str | None, scenario: Scenario, history: Scenario, test: Scenario) -> list[str]:
    if split is None:
        return history.dates or test.dates
    parts = {"train": history, "history": history, "test": test, "all": scenario}
    dates = parts[one_of("split", split, parts)].dates
    if not dates:
        raise RideHailError(f'{scenario.label} has no day before {test.dates[0]}. Add days, or use split="test".')
    return dates
