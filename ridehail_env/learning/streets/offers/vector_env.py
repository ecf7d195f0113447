"""RideHailOffers-v0 as a native vector env."""

import copy
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ridehail_env.learning.streets.offers.actions import checked_parts
from ridehail_env.learning.streets.offers.day import Arrays
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.vector_options import checked_count, checked_mode, checked_seeds, envs_to_reset
from ridehail_env.plumbing.cores import thread_count
from ridehail_env.plumbing.errors import RideHailError

SHARED = ("scenario", "city", "history", "rules", "view", "fleet", "starts", "dates", "task")


class RideHailOffersVectorEnv(VectorEnv[Any, Any, Any]):
    """`num_envs` of `RideHailOffersEnv`, with its options, on one copy of the scenario and on several `threads`.

    After `reset(seed=s)`, env `i` plays exactly as a single env seeded with `s + i`, whatever the threads.
    The next days begin as `autoreset_mode` says. By default there is a thread for each core, up to four.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *args: Any,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        self._pool: ThreadPoolExecutor | None = None
        if render_mode is not None:
            raise RideHailError('The native vector env draws nothing. Use one env, or vectorization_mode="sync".')
        self.num_envs = checked_count(num_envs)
        self.autoreset_mode = checked_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.threads = min(thread_count(threads), self.num_envs)
        first = RideHailOffersEnv(*args, **options)
        self.envs = [copy.copy(first) for _ in range(self.num_envs)]
        self.view = first.view
        vars(self).update({name: getattr(first, name) for name in SHARED})
        self.single_observation_space = first.observation_space
        self.single_action_space = first.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._started = False

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """Each env's generator."""
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each env's generator."""
        return self.get_attr("np_random_seed")

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """This attribute of each env."""
        return tuple(getattr(env, name) for env in self.envs)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """Start a day in every env, or in those that `options["reset_mask"]` marks.

        The other options are those of the single env, and hold for all.
        """
        seeds = checked_seeds(seed, self.num_envs)
        marked = set(envs_to_reset(options or {}, self.num_envs).tolist())
        if not self._started and len(marked) < self.num_envs:
            raise gymnasium.error.ResetNeeded("Call reset() without a reset_mask first.")
        others = {name: value for name, value in (options or {}).items() if name != "reset_mask"}
        seen = self.view.blank_observation((self.num_envs,))

        def reset_one(number: int) -> dict[str, Any]:
            env = self.envs[number]
            if number not in marked:
                env.day.show(_row(seen, number))
                return {}
            if seeds[number] is not None:
                env._np_random, env._np_random_seed = seeding.np_random(seeds[number])
            info = env._begin(seeds[number] is not None, others)
            env._observe(_row(seen, number))
            return info

        infos = self._for_each_env(reset_one)
        self._started = True
        return seen, self._joined(infos)

    def step(self, actions: Any) -> tuple[Arrays, Any, Any, Any, dict[str, Any]]:
        """Play one epoch in every env."""
        over = [env._day_is_over() for env in self.envs]
        if any(over) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        parts = {} if all(over) else checked_parts(actions, self.action_space)  # type: ignore[arg-type]
        seen = self.view.blank_observation((self.num_envs,))
        rewards = np.zeros(self.num_envs)
        terminated = np.zeros(self.num_envs, bool)

        def step_one(number: int) -> dict[str, Any]:
            env = self.envs[number]
            if over[number]:
                info = env._begin(False, {})
            else:
                info = env._play_checked(_row(parts, number))
                rewards[number] = env._reward(info)
                terminated[number] = env._day_is_over()
                if terminated[number] and self.autoreset_mode is AutoresetMode.SAME_STEP:
                    final = {"final_obs": env._observe(), "final_info": info}
                    info = final | env._begin(False, {})
            env._observe(_row(seen, number))
            return info

        infos = self._for_each_env(step_one)
        return seen, rewards, terminated, np.zeros(self.num_envs, bool), self._joined(infos)

    def close_extras(self, **_: Any) -> None:
        """End the threads."""
        if self._pool is not None:
            self._pool.shutdown()
            self._pool = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_pool": None}

    def _for_each_env(self, work: Callable[[int], dict[str, Any]]) -> list[dict[str, Any]]:
        """Each thread, this one too, takes the next env that is waiting. Envs share nothing that they write."""
        infos: list[dict[str, Any]] = [{}] * self.num_envs
        waiting = iter(range(self.num_envs))

        def work_off() -> None:
            for number in waiting:
                infos[number] = work(number)

        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.threads, "ridehail-offers")
        helpers = [self._pool.submit(work_off) for _ in range(self.threads - 1)]
        try:
            work_off()
        finally:
            wait(helpers)
        for helper in helpers:
            helper.result()
        return infos

    def _joined(self, infos: list[dict[str, Any]]) -> dict[str, Any]:
        """The envs' `info` in Gymnasium's form, where `_name` marks the envs that have a value."""
        joined: dict[str, Any] = {}
        if all("chosen" in info for info in infos):  # All have played, which is the usual case and can be quick.
            for name in infos[0]:
                joined[name] = np.array([info[name] for info in infos])
                joined[f"_{name}"] = np.ones(self.num_envs, bool)
            return joined
        for number, info in enumerate(infos):
            joined = self._add_info(joined, info, number)
        return joined


def _row(batch: Arrays, number: int) -> Arrays:
    return {name: part[number] for name, part in batch.items()}
