"""The envs of a vector env that one process plays, and the form in which their observations travel."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gymnasium.utils import seeding

from ridehail_env.learning.streets.offers.day import Arrays
from ridehail_env.learning.streets.offers.env import RideHailOffersEnv

# Most rows of these parts are padding. Each is named with the mask of its real rows.
MASKS = {
    "offers": "offer_mask",
    "offer_regions": "offer_mask",
    "candidates": "candidate_mask",
    "candidate_regions": "candidate_mask",
}


class Outcome(NamedTuple):
    """What a reset or a step gives for one env, beside its observation."""

    info: dict[str, Any]
    reward: float = 0.0
    terminated: bool = False


class EnvGroup:
    """Plays its `envs` one after another. Each method writes their observations into a batch of zeros, `seen`."""

    def __init__(self, envs: list[RideHailOffersEnv]) -> None:
        self.envs = envs

    def reset(
        self, seen: Arrays, marked: Sequence[bool], seeds: Sequence[int | None], options: Mapping[str, Any]
    ) -> list[Outcome]:
        """Start a day in each env that is `marked`."""
        outcomes = []
        for number, env in enumerate(self.envs):
            if not marked[number]:
                env.day.show(rows_of(seen, number))
                outcomes.append(Outcome({}))
                continue
            if seeds[number] is not None:
                env._np_random, env._np_random_seed = seeding.np_random(seeds[number])
            outcomes.append(Outcome(env._begin(seeds[number] is not None, options)))
            env._observe(rows_of(seen, number))
        return outcomes

    def step(self, seen: Arrays, actions: Arrays, restarts_at_once: bool) -> list[Outcome]:
        """Play one epoch in each env by its checked action. One whose day is over starts the next."""
        outcomes = []
        for number, env in enumerate(self.envs):
            if env._day_is_over():
                outcome = Outcome(env._begin(False, {}))
            else:
                info = env._play_checked(rows_of(actions, number))
                outcome = Outcome(info, env._reward(info), env._day_is_over())
                if outcome.terminated and restarts_at_once:
                    final = {"final_obs": env._observe(), "final_info": info}
                    outcome = outcome._replace(info=final | env._begin(False, {}))
            env._observe(rows_of(seen, number))
            outcomes.append(outcome)
        return outcomes

    def packed(self, method: str, *arguments: Any) -> tuple[Arrays, list[Outcome]]:
        """Call `reset` or `step`, and also return the observations without their padding, for `unpack`."""
        seen = self.envs[0].view.blank_observation((len(self.envs),))
        outcomes = getattr(self, method)(seen, *arguments)
        return {name: part[seen[MASKS[name]]] if name in MASKS else part for name, part in seen.items()}, outcomes

    def get_attr(self, name: str) -> list[Any]:
        """This attribute of each env."""
        return [getattr(env, name) for env in self.envs]

    def itself(self) -> "EnvGroup":
        """Called in another process, this brings a copy of the group back."""
        return self


def unpack(packed: Arrays, seen: Arrays) -> None:
    """Write the observations of `EnvGroup.packed` into a batch of zeros."""
    for name, part in packed.items():
        seen[name][packed[MASKS[name]] if name in MASKS else ...] = part


def rows_of(batch: Arrays, rows: int | slice) -> Arrays:
    """A view of one env's part of a batch, or of several envs' part."""
    return {name: part[rows] for name, part in batch.items()}
