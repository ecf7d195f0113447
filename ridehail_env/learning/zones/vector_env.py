"""RideHailValues-v1 as a native vector env."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, iterate

from ridehail_env.fleet import Fleet
from ridehail_env.learning.zones.actions import checked_action
from ridehail_env.learning.zones.batch import Batch
from ridehail_env.learning.zones.episodes import Episodes, episode_number
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario

MOST_ENVS = 65_536


class RideHailValuesVectorEnv(Episodes, VectorEnv[Any, FloatArray, Any]):
    """`num_envs` of `RideHailValuesEnvV1`, with its options, in one compiled step on one copy of the scenario.

    After `reset(seed=s)`, env `i` plays exactly as a single env seeded with `s + i`; a list gives each its own seed.
    Envs with one seed get the same days. All days end together, and the next begin as `autoreset_mode` says.
    """

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Scenario | PathLike | None = None,
        fleet: Fleet | None = None,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        if render_mode is not None:
            raise RideHailError('The native vector env draws nothing. Use one env, or vectorization_mode="sync".')
        self.num_envs = whole_number("num_envs", num_envs, 1, MOST_ENVS)
        mode = autoreset_mode.value if isinstance(autoreset_mode, AutoresetMode) else autoreset_mode
        self._mode = AutoresetMode(one_of("autoreset mode", mode, [each.value for each in AutoresetMode]))
        self.metadata = {"autoreset_mode": self._mode, "render_modes": []}
        super().__init__(scenario, fleet, **options)
        view = self.view
        self.single_observation_space, self.single_action_space = view.observation_space(), view.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._batch, self._played = Batch(view, self.requests), 0
        self._rngs: list[np.random.Generator] = []

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start a day in every env. The options are those of the single env, and hold for all."""
        count, options = self.num_envs, options or {}
        seeds = _seeds(seed, count)
        number = episode_number(self._played, any(each is not None for each in seeds), options)
        before: Sequence[Any] = self._rngs or [None for _ in seeds]
        rngs = [
            rng if rng and each is None else seeding.np_random(each)[0] for rng, each in zip(before, seeds, strict=True)
        ]
        episodes = [self.draw(rng, number, options) for rng in rngs]
        self._batch.load(list(dict.fromkeys([*self.days(number), episodes[0].day])))
        self._rngs, self._played = rngs, number + 1
        infos = [episode.info for episode in episodes]
        columns = {
            name: np.array([info[name] for info in infos], object if name == "day" else None) for name in infos[0]
        }
        return self._batch.start(episodes), self._masked(columns)

    def step(self, actions: FloatArray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Play one epoch in every env."""
        batch, count = self._batch, self.num_envs
        if not self._rngs or (batch.epoch == batch.epochs and self._mode is AutoresetMode.DISABLED):
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        if batch.epoch == batch.epochs:
            seen, info = self.reset()
            return seen, np.zeros(count), np.zeros(count, bool), np.zeros(count, bool), info
        seen, figures = batch.step(checked_action(actions, (count, self.view.action_size), "The batch of actions"))
        over, info = batch.epoch == batch.epochs, self._masked(figures)
        if over and self._mode is AutoresetMode.SAME_STEP:
            last = np.fromiter(iterate(self.observation_space, seen), object, count)
            seen, first = self.reset()
            info = first | self._masked({"final_obs": last, "final_info": info})
        return seen, figures[self.rules.objective].astype(np.float64), np.full(count, over), np.zeros(count, bool), info

    def _masked(self, info: dict[str, Any]) -> dict[str, Any]:
        return info | {f"_{name}": np.ones(self.num_envs, bool) for name in info}


def _seeds(seed: Any, count: int) -> list[int | None]:
    if np.ndim(seed) == 0:
        return [None if seed is None else whole_number("seed", seed) + env for env in range(count)]
    if len(seed) != count:
        raise RideHailError(f"Give one seed, or one for each of the {count} envs, not {len(seed)}.")
    return [None if each is None else whole_number("seed", each) for each in seed]
