"""A view translates between the agents' env and a learner. Agents know a learners' env only through its view."""

from collections.abc import Callable
from typing import Any, Protocol

from gymnasium import spaces

from ridehail_env.day_env import Observation
from ridehail_env.learning.streets.offers.view import OffersView
from ridehail_env.learning.streets.view import StreetView
from ridehail_env.learning.v0.view import ZoneView
from ridehail_env.learning.zones.view import ValuesView
from ridehail_env.rules import Rules


class View(Protocol):
    """A learners' env keeps its own as `view`. It holds no state of a day."""

    env_id: str

    @property
    def rules(self) -> Rules:
        """The rules that it was made for."""

    @property
    def settings(self) -> dict[str, Any]:
        """The arrays that make the same view again in the same city."""

    def observation_space(self) -> spaces.Space[Any]:
        """The learner's observations."""

    def action_space(self) -> spaces.Space[Any]:
        """The learner's actions."""

    def dispatcher(self, policy: Callable[[Any], Any]) -> Callable[[Observation], Any]:
        """A function that plays one day of the agents' env by a learner's policy."""


# For each env id, the function that makes its view from (history, fleet, rules, **settings).
VIEWS: dict[str, Callable[..., View]] = {
    ZoneView.env_id: ZoneView.of,
    ValuesView.env_id: ValuesView.of,
    StreetView.env_id: StreetView.of,
    OffersView.env_id: OffersView.of,
}
DEFAULT_ENV = {"zones": ValuesView.env_id, "streets": StreetView.env_id}  # by `rules.world`
