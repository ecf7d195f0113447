"""RideHailValues-v1 as a native vector env."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space, create_empty_array, iterate

from ridehail_env.fleet import Fleet
from ridehail_env.learning.actions import checked_action
from ridehail_env.learning.base_env import EnvDescription
from ridehail_env.learning.days import episode_number
from ridehail_env.learning.vector_options import checked_count, checked_mode, checked_seeds, envs_to_reset
from ridehail_env.learning.zones.batch import Batch
from ridehail_env.learning.zones.episodes import Episodes
from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.files import PathLike
from ridehail_env.scenario import Scenario


@dataclass(eq=False)
class _Cohort:
    """Envs that began their days together. There is only one, unless a `reset_mask` has restarted some envs."""

    envs: IntArray
    batch: Batch

    @property
    def over(self) -> bool:
        return self.batch.epoch == self.batch.epochs


class RideHailValuesVectorEnv(Episodes, VectorEnv[Any, FloatArray, Any]):
    """`num_envs` of `RideHailValuesEnvV1`, with its options, in one compiled step on one copy of the scenario.

    After `reset(seed=s)`, env `i` plays exactly as a single env seeded with `s + i`; a list gives each its own seed.
    Envs with one seed get the same days. The next days begin as `autoreset_mode` says.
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
        self.num_envs = checked_count(num_envs)
        self.autoreset_mode = checked_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        super().__init__(scenario, fleet, **options)
        self.single_observation_space = self.view.observation_space()
        self.single_action_space = self.view.action_space()
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._latest_batch = Batch(self.view, self.requests)  # A new cohort takes over the days that it has loaded.
        self._cohorts: list[_Cohort] = []
        self._seen: Any = create_empty_array(self.single_observation_space, self.num_envs)  # the last observations
        self._played = [0] * self.num_envs  # episodes since the last seed
        self._fleets = [self.fleet] * self.num_envs
        self._generators: dict[int, tuple[np.random.Generator, int]] = {}  # by env, with its seed

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """Each env's generator."""
        return tuple(self._generator(env)[0] for env in range(self.num_envs))

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each env's generator."""
        return tuple(self._generator(env)[1] for env in range(self.num_envs))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """For each env, the attribute that it would have as a single env."""
        if name in ("np_random", "np_random_seed"):
            return tuple(getattr(self, name))
        if name == "fleet":
            return tuple(self._fleets)
        if name == "description":
            return (EnvDescription.of(self.view, self._raw),) * self.num_envs
        if name in ("observation_space", "action_space"):
            name = f"single_{name}"
        return (getattr(self, name),) * self.num_envs

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Start a day in every env, or in those that `options["reset_mask"]` marks.

        The other options are those of the single env, and hold for all.
        """
        seeds = checked_seeds(seed, self.num_envs)
        envs = envs_to_reset(options or {}, self.num_envs)
        if not self._cohorts and len(envs) < self.num_envs:
            raise gymnasium.error.ResetNeeded("Call reset() without a reset_mask first.")
        others = {name: value for name, value in (options or {}).items() if name != "reset_mask"}
        info: dict[str, Any] = {}
        self._start(envs, seeds, others, info)
        return copy.deepcopy(self._seen), info

    def step(self, actions: FloatArray) -> tuple[Any, Any, Any, Any, dict[str, Any]]:
        """Play one epoch in every env."""
        count = self.num_envs
        finished = [cohort for cohort in self._cohorts if cohort.over]
        playing = [cohort for cohort in self._cohorts if not cohort.over]
        if not self._cohorts or (finished and self.autoreset_mode is AutoresetMode.DISABLED):
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        if playing:
            actions = checked_action(actions, (count, self.view.action_size), "The batch of actions")
        rewards = np.zeros(count)
        terminated = np.zeros(count, bool)
        info: dict[str, Any] = {}
        for cohort in playing:
            seen, figures = cohort.batch.step(actions if len(self._cohorts) == 1 else actions[cohort.envs])
            self._keep_observations(cohort.envs, seen)
            rewards[cohort.envs] = figures[self.rules.objective]
            terminated[cohort.envs] = cohort.over
            if cohort.over and self.autoreset_mode is AutoresetMode.SAME_STEP:
                last = np.fromiter(iterate(self.observation_space, copy.deepcopy(seen)), object, len(cohort.envs))
                self._add_columns(info, cohort.envs, {"final_obs": last, "final_info": figures})
                finished.append(cohort)
            else:
                self._add_columns(info, cohort.envs, figures)
        for cohort in finished:
            self._start(cohort.envs, [None] * count, {}, info)
        # Usually one cohort has played in all envs. Its observations are new arrays, which spares a copy.
        whole = len(playing) == 1 and not finished
        return seen if whole else copy.deepcopy(self._seen), rewards, terminated, np.zeros(count, bool), info

    def _generator(self, env: int, seed: int | None = None) -> tuple[np.random.Generator, int]:
        if seed is not None or env not in self._generators:
            self._generators[env] = seeding.np_random(seed)
        return self._generators[env]

    def _start(self, envs: IntArray, seeds: list[int | None], options: dict[str, Any], info: dict[str, Any]) -> None:
        """Begin a day in each of `envs` as a new cohort, and add what `reset` tells of those days to `info`."""
        numbers = {env: episode_number(self._played[env], seeds[env] is not None, options) for env in envs.tolist()}
        episodes = [self.draw(self._generator(env, seeds[env])[0], number, options) for env, number in numbers.items()]
        windows = [day for number in sorted(set(numbers.values())) for day in self.days(number)]
        batch = self._latest_batch = self._latest_batch.copy()
        batch.load(list(dict.fromkeys([*windows, episodes[0].day])))
        self._keep_observations(envs, batch.start(episodes))
        for cohort in self._cohorts:
            staying = np.flatnonzero(~np.isin(cohort.envs, envs))
            cohort.envs = cohort.envs[staying]
            cohort.batch.keep(staying)
        self._cohorts = [*(cohort for cohort in self._cohorts if len(cohort.envs)), _Cohort(envs, batch)]
        for (env, number), episode in zip(numbers.items(), episodes, strict=True):
            self._played[env] = number + 1
            self._fleets[env] = episode.fleet
        rows = [episode.info for episode in episodes]
        columns = {name: np.array([row[name] for row in rows], object if name == "day" else None) for name in rows[0]}
        self._add_columns(info, envs, columns)

    def _keep_observations(self, envs: IntArray, seen: Any) -> None:
        """Copy the observations of `envs`. A reset of other envs returns them again."""
        if isinstance(seen, dict):
            for name, part in seen.items():
                self._seen[name][envs] = part
        else:
            self._seen[envs] = seen

    def _add_columns(self, info: dict[str, Any], envs: IntArray, columns: dict[str, Any]) -> None:
        """Write the values of `envs` into `info`. As in Gymnasium, `_name` marks the envs that have a value."""
        for name, column in columns.items():
            if isinstance(column, dict):
                self._add_columns(info.setdefault(name, {}), envs, column)
            else:
                blank = np.full(self.num_envs, None if column.dtype == object else 0, column.dtype)
                info.setdefault(name, blank)[envs] = column
            info.setdefault(f"_{name}", np.zeros(self.num_envs, bool))[envs] = True
