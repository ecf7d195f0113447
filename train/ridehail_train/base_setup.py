"""What `train` needs to know of a learners' env. Each env has a subclass of `Setup` in its folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from gymnasium.vector import VectorEnv

from ridehail_agents import Agent
from ridehail_env.day_env import DayEnv
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_train.training_data import TrainingData
from ridehail_train.training_options import Options

if TYPE_CHECKING:
    from ridehail_train.same_day_envs import SameDayEnvs


class Setup(ABC):
    """A learners' env with the networks that act in it, and the agents that they are compared with."""

    env_id: ClassVar[str]
    view: Any  # the `View` of the training envs. The stored policy sees through the same.
    zones: int  # how many zones or regions an action values. The default steps are scaled by it.
    day_steps: int  # the steps of an episode
    default_steps: int | None = None  # of a training, in place of those in `algorithms.py`
    default_settings: Mapping[str, Any] = {}  # in place of those in `algorithms.py`

    def __init__(self, data: TrainingData, options: Options) -> None:
        self.data = data
        self.options = options

    @abstractmethod
    def vector_env(self, count: int) -> VectorEnv[Any, Any, Any]:
        """Training envs. Those with one seed must play the same days, and all days must end together."""

    def reset_options(self, episodes: int) -> dict[str, Any]:
        """The options of a reset that follows so many episodes."""
        return {}

    @abstractmethod
    def validation_env(self) -> DayEnv[Any]:
        """The agents' env on the history."""

    @abstractmethod
    def baselines(self) -> dict[str, Agent]:
        """The agents that stand beside the policy, by name. The first is the greedy one."""

    @abstractmethod
    def untrained_actions(self, seen: FloatArray) -> FloatArray:
        """The untrained policy's actions for a batch of observations."""

    @abstractmethod
    def policy_options(self, envs: "SameDayEnvs", settings: Mapping[str, Any]) -> dict[str, Any]:
        """The `policy_kwargs` of the policies in `sb3_policies.py`: at least `network`, which makes the actor."""

    @staticmethod
    @abstractmethod
    def stored_actor(weights: Mapping[str, FloatArray], view: Any, network: Any) -> Callable[[Any], Any]:
        """The function from an observation to an action. `network` is the user's class, if it was trained with one."""
