"""The Stable-Baselines3 face of a Gymnasium vector env whose days all end together."""

import time
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import iterate
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from ridehail_env.plumbing.errors import RideHailError


class SB3Envs(VecEnv):
    """A day's last `info` has its `episode`, as from a `Monitor`. All envs share their attributes."""

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env, VectorEnv):
            raise RideHailError(f"for_sb3 takes a vector env from gymnasium.make_vec, not a {type(env).__name__}.")
        self.env, self._began = env, time.time()
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)
        self._returns, self._length = np.zeros(self.num_envs), 0

    def reset(self) -> VecEnvObs:
        """Start a day in every env, with the seeds and options that were set for it."""
        seeds: Any = None if self._seeds[0] is None else self._seeds
        if any(options != self._options[0] for options in self._options):
            raise RideHailError("These envs are reset together. Give them all the same options.")
        seen, info = self.env.reset(seed=seeds, options=self._options[0] or None)
        self._reset_seeds()
        self._reset_options()
        first: VecEnvObs = self._begin(seen, info)
        return first

    def step_async(self, actions: np.ndarray) -> None:
        """Note the actions."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Play one epoch in every env, and after the last start the next day."""
        seen, rewards, over, _, info = self.env.step(self._actions)
        self._returns, self._length = self._returns + rewards, self._length + 1
        infos = self._each(info.get("final_info", info))
        if over[0]:
            last = info["final_obs"] if "final_obs" in info else iterate(self.env.observation_space, seen)
            for each, obs, total in zip(infos, last, self._returns.tolist(), strict=True):
                episode = {"r": total, "l": self._length, "t": round(time.time() - self._began, 6)}
                each |= {"terminal_observation": obs, "TimeLimit.truncated": False, "episode": episode}
            seen = self._begin(seen, info) if "final_obs" in info else self.reset()
        return seen, rewards.astype(np.float32), over, infos

    def close(self) -> None:
        """Close the vector env."""
        self.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The vector env's attribute, once for each env."""
        return [getattr(self.env.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set it for all envs."""
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **options: Any) -> list[Any]:
        """Call the vector env's method once, and give its result for each env."""
        result = getattr(self.env.unwrapped, method_name)(*args, **options)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        """Only as if by a `Monitor`."""
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def _begin(self, seen: Any, info: dict[str, Any]) -> Any:
        self._returns, self._length, self.reset_infos = np.zeros(self.num_envs), 0, self._each(info)
        return seen

    def _each(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for name, column in info.items():
            if isinstance(column, np.ndarray) and not name.startswith(("_", "final_")):
                for each, value in zip(infos, column.tolist(), strict=True):
                    each[name] = value
        return infos
