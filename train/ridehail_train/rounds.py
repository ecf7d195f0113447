"""A Stable-Baselines3 model that learns in rounds, and can stop and go on between any two of them."""

import json
import math
import pickle
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.utils import set_random_seed

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.files import NPZ_ERRORS, read_json, written_whole
from ridehail_env.plumbing.progress import report
from ridehail_train import folder as stored
from ridehail_train.algorithms import build_envs, build_model
from ridehail_train.base_setup import Setup
from ridehail_train.sb3_policies import weights_of
from ridehail_train.training_options import Options

ROUNDS = 12  # validations and checkpoints in a training, if it has that many days to play
MOST_IN_A_ROUND = 100_000  # steps, so that a long training loses little when it is killed
SAMPLES = 32  # copies of the weights that are taken in a round, to be averaged
STEPS_FILE = "ridehail.json"  # the file that we add to the checkpoint's archive
UNREADABLE: tuple[type[Exception], ...] = (*NPZ_ERRORS, KeyError, pickle.UnpicklingError)


class Learner:
    """Each round starts a fresh day and is seeded by the steps before it, so a resumed round repeats the lost one."""

    def __init__(self, setup: Setup, options: Options, steps: int) -> None:
        self._options = options
        self._setup = setup
        settings = options.settings
        self._envs = build_envs(options.algo, settings["envs"], setup)
        self._model = build_model(options.algo, settings, setup, self._envs, options.seed)
        self._samples: list[dict[str, FloatArray]] = []
        rollout = settings.get("n_steps") or settings["train_freq"]
        self._day = settings["envs"] * rollout * math.ceil(setup.day_steps / rollout)  # steps of all envs
        self.total = self._day * math.ceil(steps / self._day)
        self._round = self._day * math.ceil(min(self.total / ROUNDS, MOST_IN_A_ROUND) / self._day)

    @property
    def steps(self) -> int:
        """The steps learned from so far, in all envs together."""
        return self._model.num_timesteps

    def weights(self) -> dict[str, FloatArray]:
        """The policy's weights, averaged over the last round. That evens out the noise, and the hours of the day."""
        now = weights_of(self._model.policy)
        for name, array in now.items():
            if array.dtype.kind == "f":
                mean = np.mean([array, *(each[name] for each in self._samples)], 0, np.float64)
                now[name] = np.asarray(mean, array.dtype)
        return now

    @contextmanager
    def running(self, log_folder: Path) -> Iterator[None]:
        """Log to TensorBoard in this block."""
        logger = Logger(str(log_folder), [TensorBoardOutputFormat(str(log_folder))])
        self._model.set_logger(logger)
        try:
            yield
        finally:
            logger.close()

    def learn_round(self, doing: str) -> float:
        """Learn for a round, at a rate that falls to 0 over the training. Return the mean reward of its days."""
        model = self._model
        options = self._options
        seed = int(np.random.SeedSequence([options.seed, self.steps]).generate_state(1)[0])
        set_random_seed(seed)
        self._envs.seed(seed)
        self._envs.set_next_options(self._setup.reset_options(self.steps // self._day))
        self._envs.day_rewards.clear()
        model.set_env(self._envs, force_reset=True)
        rate = options.settings["learning_rate"] * (1 - self.steps / self.total)
        model.learning_rate = rate
        model.lr_schedule = _Rate(rate)
        end = min(self.steps + self._round, self.total)
        if isinstance(model, OffPolicyAlgorithm) and model.replay_buffer and not model.replay_buffer.size():
            model.gradient_steps = 0  # The buffer is empty, at the start or after resuming: fill it with a day first.
            self._learn(self._day, doing)
            model.gradient_steps = options.settings["gradient_steps"]
            model.num_timesteps -= self._day
        self._samples.clear()
        self._learn(end - self.steps, doing)
        return float(np.mean(self._envs.day_rewards))

    def log(self, figures: Mapping[str, float | None]) -> None:
        """Write the round's figures to TensorBoard, beside the algorithm's own."""
        for name, value in figures.items():
            if value is not None:
                self._model.logger.record(name, value)
        self._model.logger.dump(self.steps)

    def save(self, path: Path) -> None:
        """Write the model in Stable-Baselines3's own format, whole or not at all."""
        with written_whole(path) as draft:
            self._model.save(draft)
            with zipfile.ZipFile(draft, "a") as archive:
                archive.writestr(STEPS_FILE, json.dumps({"format_version": 1, "steps": self.steps}))

    def restore(self, path: Path) -> None:
        """Take up a saved model's weights and optimisers. Its pickled part is not read."""
        try:
            with zipfile.ZipFile(path) as archive:
                self._model.num_timesteps = int(read_json(archive.read(STEPS_FILE))["steps"])
            parameters: Any = load_from_zip_file(path, load_data=False, device="cpu")[1]
            self._model.set_parameters(parameters, device="cpu")
        except UNREADABLE as error:
            raise stored.FORMAT.damaged(path.parent, f"{path.name} cannot be read") from error

    def _learn(self, steps: int, doing: str) -> None:
        def after_step(*_: object) -> bool:
            if self.steps * SAMPLES // self._round > (self.steps - self._envs.num_envs) * SAMPLES // self._round:
                self._samples.append(weights_of(self._model.policy))
            report(doing, min(self.steps, self.total), self.total)
            return True

        self._model.learn(steps, ConvertCallback(after_step), log_interval=10**9, reset_num_timesteps=False)


class _Rate:
    """A constant learning rate, as a schedule that a checkpoint can pickle."""

    def __init__(self, rate: float) -> None:
        self.rate = rate

    def __call__(self, remaining: float) -> float:
        return self.rate
