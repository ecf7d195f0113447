"""RideHailOffers-v0 as a native vector env."""

import copy
import itertools
import multiprocessing
from collections.abc import Callable, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ridehail_env.learning.streets.offers.actions import checked_parts
from ridehail_env.learning.streets.offers.day import Arrays
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv
from ridehail_env.learning.streets.offers.env_group import EnvGroup, Outcome, rows_of, unpack
from ridehail_env.learning.vector_options import checked_count, checked_mode, checked_seeds, envs_to_reset
from ridehail_env.plumbing.cores import thread_count
from ridehail_env.plumbing.errors import RideHailError, whole_number
from ridehail_env.plumbing.remote_object import RemoteObject

SHARED = ("scenario", "city", "history", "rules", "view", "fleet", "starts", "dates", "task")
FEWEST_FOR_A_WORKER = 4  # envs. With fewer, sending their observations takes much of the time that is gained.


class RideHailOffersVectorEnv(VectorEnv[Any, Any, Any]):
    """`num_envs` of `RideHailOffersEnv`, with its options, shared out among several `workers`.

    This process is the first worker, and each further one is a process that starts at the first reset.
    By default there is one for each core, up to four, as long as each gets four envs.
    Threads would gain nothing, since half of a step is spent in Python.

    After `reset(seed=s)`, env `i` plays exactly as a single env seeded with `s + i`, whatever the workers.
    The next days begin as `autoreset_mode` says.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *args: Any,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        workers: int | None = None,
        render_mode: None = None,
        **options: Any,
    ) -> None:
        self._remote: list[RemoteObject] = []  # Once they run, these hold all groups but the first.
        if render_mode is not None:
            raise RideHailError('The native vector env draws nothing. Use one env, or vectorization_mode="sync".')
        self.num_envs = checked_count(num_envs)
        self.autoreset_mode = checked_mode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.workers = _worker_count(workers, self.num_envs)
        first = RideHailOffersEnv(*args, **options)
        envs = [copy.copy(first) for _ in range(self.num_envs)]
        edges = [self.num_envs * worker // self.workers for worker in range(self.workers + 1)]
        self._rows = [slice(begin, end) for begin, end in itertools.pairwise(edges)]  # of each worker
        self._groups = [EnvGroup(envs[rows]) for rows in self._rows]  # those that are in this process
        self.view = first.view
        vars(self).update({name: getattr(first, name) for name in SHARED})
        self.single_observation_space = first.observation_space
        self.single_action_space = first.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._started = False
        self._is_over = np.zeros(self.num_envs, bool)

    @property  # type: ignore[misc]
    def np_random(self) -> tuple[np.random.Generator, ...]:  # type: ignore[override]
        """Each env's generator."""
        return self.get_attr("np_random")

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each env's generator."""
        return self.get_attr("np_random_seed")

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """This attribute of each env. From another process, it is a copy."""
        found = [group.get_attr(name) for group in self._groups] + self._from_remote("get_attr", name)
        return tuple(itertools.chain(*found))

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Arrays, dict[str, Any]]:
        """Start a day in every env, or in those that `options["reset_mask"]` marks.

        The other options are those of the single env, and hold for all.
        """
        seeds = checked_seeds(seed, self.num_envs)
        marked = np.isin(np.arange(self.num_envs), envs_to_reset(options or {}, self.num_envs))
        if not self._started and not marked.all():
            raise gymnasium.error.ResetNeeded("Call reset() without a reset_mask first.")
        others = {name: value for name, value in (options or {}).items() if name != "reset_mask"}
        seen, outcomes = self._play("reset", lambda rows: (marked[rows], seeds[rows], others))
        self._started = True
        self._is_over[marked] = False
        return seen, self._joined([outcome.info for outcome in outcomes])

    def step(self, actions: Any) -> tuple[Arrays, Any, Any, Any, dict[str, Any]]:
        """Play one epoch in every env."""
        if not self._started or (self._is_over.any() and self.autoreset_mode is AutoresetMode.DISABLED):
            raise gymnasium.error.ResetNeeded("Call reset() to start a day.")
        parts = {} if self._is_over.all() else checked_parts(actions, self.action_space)  # type: ignore[arg-type]
        restarts_at_once = self.autoreset_mode is AutoresetMode.SAME_STEP
        seen, outcomes = self._play("step", lambda rows: (rows_of(parts, rows), restarts_at_once))
        rewards = np.array([outcome.reward for outcome in outcomes], np.float64)
        terminated = np.array([outcome.terminated for outcome in outcomes])
        self._is_over = terminated & (not restarts_at_once)
        info = self._joined([outcome.info for outcome in outcomes])
        return seen, rewards, terminated, np.zeros(self.num_envs, bool), info

    def close_extras(self, **_: Any) -> None:
        """End the workers' processes."""
        for remote in self._remote:
            remote.close()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_groups": self._groups + self._from_remote("itself"), "_remote": []}

    def _play(self, method: str, arguments: Callable[[slice], tuple[Any, ...]]) -> tuple[Arrays, list[Outcome]]:
        """Call a method of all groups side by side. `arguments` gives those for the envs in some rows."""
        if len(self._groups) > 1:
            self._remote = [RemoteObject(group) for group in self._groups[1:]]
            del self._groups[1:]
        own_rows, *remote_rows = self._rows
        for remote, rows in zip(self._remote, remote_rows, strict=True):
            remote.ask("packed", method, *arguments(rows))

        seen = self.view.blank_observation((self.num_envs,))
        outcomes = getattr(self._groups[0], method)(rows_of(seen, own_rows), *arguments(own_rows))
        for remote, rows in zip(self._remote, remote_rows, strict=True):
            packed, more = remote.answer()
            unpack(packed, rows_of(seen, rows))
            outcomes += more
        return seen, outcomes

    def _from_remote(self, method: str, *arguments: Any) -> list[Any]:
        """The results of a method of the groups in other processes."""
        for remote in self._remote:
            remote.ask(method, *arguments)
        return [remote.answer() for remote in self._remote]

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


def _worker_count(workers: int | None, envs: int) -> int:
    if workers is not None:
        return min(whole_number("workers", workers, 1), envs)
    if multiprocessing.current_process().daemon:  # Such a process may start no other.
        return 1
    return max(min(thread_count(), envs // FEWEST_FOR_A_WORKER), 1)
