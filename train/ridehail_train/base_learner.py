"""What `train` needs of a learner, and the checkpoint and the log that all learners share."""

import json
import pickle
import zipfile
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.save_util import load_from_zip_file, save_to_zip_file

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.files import NPZ_ERRORS, read_json, written_whole
from ridehail_train import folder as stored
from ridehail_train.training_options import Options

STEPS_FILE = "ridehail.json"  # the file that we add to the checkpoint's archive
UNREADABLE: tuple[type[Exception], ...] = (*NPZ_ERRORS, KeyError, RuntimeError, pickle.UnpicklingError)

State = dict[str, dict[str, Any]]  # by name, the `state_dict` of each network and optimiser


class BaseLearner(ABC):
    """It learns in rounds, and can stop and go on between any two of them.

    After each round, `train` validates its `weights` and saves its `state`. A round that draws all its random numbers
    from `round_seed` is repeated exactly when a training is resumed.
    """

    total: int  # the steps after which the training ends

    def __init__(self, options: Options) -> None:
        self._options = options
        self.logger = Logger(None, [])  # What is recorded here is written to TensorBoard after the round.

    @property
    @abstractmethod
    def steps(self) -> int:
        """The steps learned from so far, in all envs together."""

    @abstractmethod
    def learn_round(self, doing: str) -> float:
        """Learn for a round, and report progress as `doing`. Return the mean reward of the round's days."""

    @abstractmethod
    def weights(self) -> dict[str, FloatArray]:
        """The arrays from which the setup's `stored_actor` plays."""

    @abstractmethod
    def state(self) -> State:
        """All that the next round builds on, as tensors and plain values."""

    @abstractmethod
    def load_state(self, state: State, steps: int) -> None:
        """Take up what `state` gave after so many steps."""

    def round_seed(self) -> int:
        """The seed of the round that comes next."""
        return int(np.random.SeedSequence([self._options.seed, self.steps]).generate_state(1)[0])

    @contextmanager
    def running(self, log_folder: Path) -> Iterator[None]:
        """Log to TensorBoard in this block."""
        self.logger = Logger(str(log_folder), [TensorBoardOutputFormat(str(log_folder))])
        try:
            yield
        finally:
            self.logger.close()

    def log(self, figures: Mapping[str, float | None]) -> None:
        """Write the round's figures to TensorBoard, beside the learner's own."""
        for name, value in figures.items():
            if value is not None:
                self.logger.record(name, value)
        self.logger.dump(self.steps)

    def save(self, path: Path) -> None:
        """Write the checkpoint, whole or not at all. It is an archive of Stable-Baselines3, with the steps added."""
        with written_whole(path) as draft:
            self._write_archive(draft)
            with zipfile.ZipFile(draft, "a") as archive:
                archive.writestr(STEPS_FILE, json.dumps({"format_version": 1, "steps": self.steps}))

    def restore(self, path: Path) -> None:
        """Take up a checkpoint's weights and optimisers. No pickled code is read."""
        try:
            with zipfile.ZipFile(path) as archive:
                steps = int(read_json(archive.read(STEPS_FILE))["steps"])
            state: Any = load_from_zip_file(path, load_data=False, device="cpu")[1]
            self.load_state(state, steps)
        except UNREADABLE as error:
            raise stored.FORMAT.damaged(path.parent, f"{path.name} cannot be read") from error

    def _write_archive(self, path: Path) -> None:
        save_to_zip_file(path, params=self.state())
