"""A Gymnasium vector env as a `VecEnv` of Stable-Baselines3."""

import time
from typing import Any

import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv
from gymnasium.vector.utils import iterate
from stable_baselines3.common.env_util import is_wrapped
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from ridehail_env.learning.flat import flat_action_space, in_parts
from ridehail_env.plumbing.arrays import BoolArray
from ridehail_env.plumbing.errors import RideHailError


class SB3Envs(VecEnv):
    """It behaves as a `DummyVecEnv` of envs in a `Monitor` does, so a day's last `info` has its `episode`.

    Stable-Baselines3 takes no dict of actions, so the parts of one are joined into a single vector.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env, VectorEnv):
            raise RideHailError(f"for_sb3 takes a vector env from gymnasium.make_vec, not a {type(env).__name__}.")
        self.env = env
        self._inner: Any = env.unwrapped
        # The single envs, if they exist in this process. The native and the asynchronous vector env have none.
        self._singles = self._inner.envs if isinstance(self._inner, SyncVectorEnv) else []
        self._attributes: list[dict[str, Any]] = [{} for _ in range(env.num_envs)]  # set where there are no singles
        self._began = time.time()
        self._returns = np.zeros(env.num_envs)
        self._lengths = np.zeros(env.num_envs, int)
        super().__init__(env.num_envs, env.single_observation_space, flat_action_space(env.single_action_space))

    def reset(self) -> VecEnvObs:
        """Start a day in every env, with the seeds and options that were set for it."""
        seeds: Any = None if self._seeds[0] is None else self._seeds
        if any(options != self._options[0] for options in self._options):
            raise RideHailError("These envs are reset together. Give them all the same options.")
        first: tuple[VecEnvObs, dict[str, Any]] = self.env.reset(seed=seeds, options=self._options[0] or None)
        seen, info = first
        self._reset_seeds()
        self._reset_options()
        self._begin_episodes(np.ones(self.num_envs, bool), info)
        return seen

    def step_async(self, actions: np.ndarray) -> None:
        """Note the actions."""
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        """Play one step in every env. An env whose episode is terminated or truncated starts the next."""
        seen, rewards, terminated, truncated, info = self.env.step(
            in_parts(self.env.single_action_space, self._actions)
        )
        done = terminated | truncated
        self._returns += rewards
        self._lengths += 1
        restarted = "final_obs" in info  # The vector env has begun the next episodes itself.
        infos = self._split(info)
        if done.any():
            last_seen = info["final_obs"] if restarted else list(iterate(self.env.observation_space, seen))
            last_infos = self._split(info["final_info"]) if restarted else infos
            for env in np.flatnonzero(done).tolist():
                infos[env] = last_infos[env] | {"terminal_observation": last_seen[env], "episode": self._episode(env)}
            if not restarted:
                seen, info = self.env.reset(options=None if done.all() else {"reset_mask": done})
            self._begin_episodes(done, info)
        for each, cut_short in zip(infos, (truncated & ~terminated).tolist(), strict=True):
            each["TimeLimit.truncated"] = cut_short
        return seen, rewards.astype(np.float32), done, infos

    def close(self) -> None:
        """Close the vector env."""
        self.env.close()

    def get_images(self) -> list[Any]:
        """Each env's picture."""
        return list(self._inner.render()) if self.render_mode == "rgb_array" else [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """The attribute of each env."""
        envs = list(self._get_indices(indices))
        if self._singles:
            return [self._singles[env].get_wrapper_attr(attr_name) for env in envs]
        if all(attr_name in self._attributes[env] for env in envs):
            return [self._attributes[env][attr_name] for env in envs]
        values = self._inner.get_attr(attr_name)
        return [values[env] for env in envs]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set the attribute of each env. One that the envs of a native vector env share is set for all or for none."""
        envs = list(self._get_indices(indices))
        if self._singles:
            for env in envs:
                setattr(self._singles[env], attr_name, value)
        elif hasattr(self._inner, "set_attr"):
            self._need_all(envs, f"set {attr_name}")
            self._inner.set_attr(attr_name, [value] * self.num_envs)
        elif hasattr(self._inner, attr_name):
            self._need_all(envs, f"set {attr_name}")
            setattr(self._inner, attr_name, value)
        else:
            for env in envs:
                self._attributes[env][attr_name] = value

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **options: Any) -> list[Any]:
        """Call the method of each env, and return the results."""
        envs = list(self._get_indices(indices))
        if self._singles:
            return [self._singles[env].get_wrapper_attr(method_name)(*args, **options) for env in envs]
        if method_name == "reset":
            return self._reset_some(envs, *args, **options)
        if method_name == "get_wrapper_attr":
            return self.get_attr(args[0], envs)
        if hasattr(self._inner, "call"):
            self._need_all(envs, f"call {method_name}")
            results = self._inner.call(method_name, *args, **options)
            return [results[env] for env in envs]
        if method_name == "render":
            return [None for _ in envs]  # The native vector env has no render mode.
        if method_name == "step":
            raise RideHailError('These envs are stepped together. Call step(), or use vectorization_mode="sync".')
        return [method(*args, **options) for method in self.get_attr(method_name, envs)]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        """Whether each env is in such a wrapper. All count as being in a `Monitor`."""
        if wrapper_class.__name__ == "Monitor" or not self._singles:
            return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]
        return [is_wrapped(self._singles[env], wrapper_class) for env in self._get_indices(indices)]

    def _need_all(self, envs: list[int], doing: str) -> None:
        if len(set(envs)) < self.num_envs:
            raise RideHailError(
                f'This vector env can {doing} only for all of its envs. Make it with vectorization_mode="sync".'
            )

    def _reset_some(self, envs: list[int], seed: int | None = None, options: dict[str, Any] | None = None) -> list[Any]:
        """What `reset` returns in each of these envs."""
        mask = np.zeros(self.num_envs, bool)
        mask[envs] = True
        seen, info = self._inner.reset(seed=[seed] * self.num_envs, options={**(options or {}), "reset_mask": mask})
        self._begin_episodes(mask, info)
        each_seen = list(iterate(self._inner.observation_space, seen))
        return [(each_seen[env], self.reset_infos[env]) for env in envs]

    def _episode(self, env: int) -> dict[str, Any]:
        """The summary of an episode that a `Monitor` gives."""
        seconds = round(time.time() - self._began, 6)
        return {"r": float(self._returns[env]), "l": int(self._lengths[env]), "t": seconds}

    def _begin_episodes(self, mask: BoolArray, info: dict[str, Any]) -> None:
        self._returns[mask] = 0
        self._lengths[mask] = 0
        infos = self._split(info)
        for env in np.flatnonzero(mask):
            self.reset_infos[env] = infos[env]

    def _split(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """Each env's own `info`, from the columns of a vector env's."""
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for name, column in info.items():
            if name.startswith("_") or name in ("final_obs", "final_info"):
                continue
            if isinstance(column, dict):
                values = self._split(column)
            else:
                values = column.tolist() if column.ndim == 1 else list(column)
            present = info.get(f"_{name}", np.ones(self.num_envs, bool))
            for env in np.flatnonzero(present).tolist():
                infos[env][name] = values[env]
        return infos
