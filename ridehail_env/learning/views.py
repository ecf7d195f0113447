"""How a policy sees a world. Agents and stored policies know a learners' env only through its `View`."""

from collections.abc import Callable
from typing import Any, Protocol

from gymnasium import spaces

from ridehail_env.learning.streets.view import StreetView
from ridehail_env.learning.v0.view import ZoneView
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.rules import Rules, StreetRules
from ridehail_env.zones.simulator import Observation


class View(Protocol):
    """Between an agent's observations and actions and a learner's. A learners' env keeps its own as `view`."""

    env_id: str
    rules: Rules

    @property
    def settings(self) -> dict[str, Any]:
        """The arrays that make the same view again in the same city."""

    def observation_space(self) -> spaces.Space[Any]:
        """The learner's."""

    def action_space(self) -> spaces.Space[Any]:
        """The learner's."""

    def observer(self) -> Callable[[Observation], Any]:
        """What turns one day's observations, in order, into the learner's."""

    def action(self, obs: Observation, flat: Any) -> Any:
        """The world's action for the learner's."""


# By env id, what makes its view from (history, fleet, rules, **settings).
VIEWS: dict[str, Callable[..., View | StreetView]] = {
    ZoneView.env_id: ZoneView.of,
    ValuesView.env_id: ValuesView.of,
    StreetView.env_id: StreetView.of,
}
# Of the world that has this kind of rules.
USUAL_ENV: dict[type[Rules], str] = {Rules: ValuesView.env_id, StreetRules: StreetView.env_id}
