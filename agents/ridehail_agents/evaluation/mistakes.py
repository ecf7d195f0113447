"""Common mistakes in a user's agent, as errors that name the mend."""

import traceback
import warnings
from dataclasses import FrozenInstanceError

from ridehail_agents.evaluation.user_code import is_installed
from ridehail_env import RideHailError, Rules, StreetRules


class WrongWorldError(RideHailError):
    """An agent that was written for zones is playing on streets, or the other way round."""


def refuse_write_to_input(name: str, error: Exception) -> None:
    """If `error` shows that the agent `name` tried to change something read-only, raise an error that says so."""
    text = str(error)
    refused_by_array = isinstance(error, ValueError) and "read-only" in text
    refused_by_mapping = isinstance(error, TypeError | AttributeError) and "'mappingproxy' object" in text
    if isinstance(error, RideHailError):
        return
    if refused_by_array or refused_by_mapping or isinstance(error, FrozenInstanceError):
        raise RideHailError(
            f"{name} changes something that is read-only{_users_line(error)}: {text}. All runs share the city, the "
            "history, the fleet and the travel times. Change a copy, such as table.copy(), or write a = a / 60 for "
            "a /= 60."
        ) from error


def warn_of_other_rules(name: str, agent: object, rules: Rules) -> None:
    """Warn of a street agent that was not handed the `rules` that are played, and plans by others."""
    own_rules = getattr(agent, "rules", None)
    if isinstance(own_rules, StreetRules) and isinstance(rules, StreetRules) and own_rules != rules:
        warnings.warn(
            f"{name} plans by other rules than those that are played. "
            "Add `*, rules` to its constructor, and pass rules=rules to super().__init__.",
            stacklevel=1,
        )


def _users_line(error: Exception) -> str:
    """The last line of the user's own code on the way to the error, if there is one."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not frame.filename.startswith("<")]
    own = [frame for frame in frames if not is_installed(frame.filename)]
    return f", in line {own[-1].lineno} of {own[-1].filename}" if own else ""
