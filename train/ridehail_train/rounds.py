"""A Stable-Baselines3 model that learns in rounds, and can stop and go on between any two of them."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.utils import set_random_seed

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.progress import report
from ridehail_train.base_learner import BaseLearner, State
from ridehail_train.same_day_envs import SameDayEnvs
from ridehail_train.sb3_policies import weights_of
from ridehail_train.streets.offers.bidders import Bidders
from ridehail_train.training_options import Options

ROUNDS = 12  # validations and checkpoints in a training, if it has that many days to play
MOST_IN_A_ROUND = 100_000  # steps, so that a long training loses little when it is killed
SAMPLES = 32  # copies of the weights that are taken in a round, to be averaged

TrainingEnvs = SameDayEnvs | Bidders


class Learner(BaseLearner):
    """Each round starts a fresh day and is seeded by the steps before it, so a resumed round repeats the lost one.

    Args:
        steps: of the training, in all envs together. They are rounded up to whole days of `day_steps`.
        reset_options: gives the options of a reset that follows so many episodes.
    """

    def __init__(
        self,
        model: BaseAlgorithm,
        envs: TrainingEnvs,
        options: Options,
        steps: int,
        day_steps: int,
        reset_options: Callable[[int], dict[str, Any]] | None = None,
    ) -> None:
        super().__init__(options)
        self._model = model
        self._envs = envs
        self._reset_options = reset_options
        self._samples: list[dict[str, FloatArray]] = []
        settings = options.settings
        rollout = settings.get("n_steps") or settings["train_freq"]
        self._cities: int = settings.get("envs", 1)
        self._agents = envs.num_envs // self._cities  # in each city. Stable-Baselines3 counts a step for each.
        self._day = self._cities * rollout * math.ceil(day_steps / rollout)  # steps of all envs
        self.total = self._day * math.ceil(steps / self._day)
        self._round = self._day * math.ceil(min(self.total / ROUNDS, MOST_IN_A_ROUND) / self._day)

    @property
    def steps(self) -> int:
        """The steps learned from so far, in all envs together."""
        return int(self._model.num_timesteps // self._agents)

    def weights(self) -> dict[str, FloatArray]:
        """The policy's weights, averaged over the last round. That evens out the noise, and the hours of the day."""
        now = weights_of(self._model.policy)
        for name, array in now.items():
            if array.dtype.kind == "f":
                mean = np.mean([array, *(each[name] for each in self._samples)], 0, np.float64)
                now[name] = np.asarray(mean, array.dtype)
        return now

    def learn_round(self, doing: str) -> float:
        """Learn for a round, at a rate that falls to 0 over the training. Return the mean reward of its days."""
        model = self._model
        options = self._options
        seed = self.round_seed()
        set_random_seed(seed)
        self._envs.seed(seed)
        if self._reset_options:
            self._envs.set_options(self._reset_options(self.steps // self._day))
        self._envs.day_rewards.clear()
        model.set_logger(self.logger)
        model.set_env(self._envs, force_reset=True)
        rate = options.settings["learning_rate"] * (1 - self.steps / self.total)
        model.learning_rate = rate
        model.lr_schedule = _Rate(rate)
        end = min(self.steps + self._round, self.total)
        if isinstance(model, OffPolicyAlgorithm) and model.replay_buffer and not model.replay_buffer.size():
            model.gradient_steps = 0  # The buffer is empty, at the start or after resuming: fill it with a day first.
            self._learn(self._day, doing)
            model.gradient_steps = options.settings["gradient_steps"]
            model.num_timesteps -= self._day * self._agents
        self._samples.clear()
        self._learn(end - self.steps, doing)
        return float(np.mean(self._envs.day_rewards))

    def state(self) -> State:
        return self._model.get_parameters()

    def load_state(self, state: State, steps: int) -> None:
        self._model.set_parameters(state, device="cpu")  # type: ignore[arg-type]
        self._model.num_timesteps = steps * self._agents

    def _write_archive(self, path: Path) -> None:
        """Write the whole model, so that `PPO.load` and its like can open the checkpoint."""
        self._model.save(path)

    def _learn(self, steps: int, doing: str) -> None:
        def after_step(*_: object) -> bool:
            if self.steps * SAMPLES // self._round > (self.steps - self._cities) * SAMPLES // self._round:
                self._samples.append(weights_of(self._model.policy))
            report(doing, min(self.steps, self.total), self.total)
            return True

        callback = ConvertCallback(after_step)
        self._model.learn(steps * self._agents, callback, log_interval=10**9, reset_num_timesteps=False)


class _Rate:
    """A constant learning rate, as a schedule that a checkpoint can pickle."""

    def __init__(self, rate: float) -> None:
        self.rate = rate

    def __call__(self, remaining: float) -> float:
        return self.rate
