"""What `train` needs to know of a way to learn in a learners' env. Each has a subclass of `Setup` in its folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from ridehail_agents import Agent
from ridehail_env import RideHailError
from ridehail_env.day_env import DayEnv
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.errors import one_of
from ridehail_train.training_data import TrainingData
from ridehail_train.training_options import Options

if TYPE_CHECKING:
    from ridehail_train.base_learner import BaseLearner

# For each hyperparameter, its least and its greatest value. Those with whole bounds take whole numbers.
Ranges = Mapping[str, tuple[float, float]]


class Setup(ABC):
    """A learners' env with its learner, the actor that plays the stored weights, and the agents to compare it with.

    Playing a stored policy imports its setup, so a setup imports PyTorch only inside the methods that need it.
    """

    env_id: ClassVar[str]
    algos: ClassVar[tuple[str, ...]]
    view: Any  # the `View` of the training envs. The stored policy sees through the same.

    def __init__(self, data: TrainingData, options: Options) -> None:
        self.data = data
        self.options = options

    @classmethod
    @abstractmethod
    def settable(cls, algo: str) -> Ranges:
        """The hyperparameters that `--set` may change."""

    @abstractmethod
    def tuned_settings(self) -> dict[str, Any]:
        """The default hyperparameters."""

    @abstractmethod
    def tuned_steps(self) -> int:
        """The default length of a training."""

    @abstractmethod
    def learner(self, options: Options, steps: int) -> "BaseLearner":
        """An untrained learner. These `options` have every hyperparameter in their `settings`."""

    @abstractmethod
    def validation_env(self) -> DayEnv[Any]:
        """The agents' env on the history."""

    @abstractmethod
    def baselines(self) -> dict[str, Agent]:
        """The agents that stand beside the policy, by name. The first is the greedy one."""

    @staticmethod
    @abstractmethod
    def stored_actor(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        """The function from an observation to an action. `network` is the user's class, if it was trained with one."""


def check_settings(algo: str, given: Mapping[str, Any], ranges: Ranges) -> None:
    """Refuse a hyperparameter that is not in `ranges`, or a value outside its range."""
    for name, value in given.items():
        least, most = ranges[one_of(f"{algo} setting", name, ranges)]
        whole = isinstance(least, int)
        is_number = isinstance(value, int if whole else int | float) and not isinstance(value, bool)
        if not is_number or not least <= value <= most:
            kind = "a whole number" if whole else "a number"
            raise RideHailError(f"The setting {name} must be {kind} from {least:,} to {most:,}, not {value!r}.")
