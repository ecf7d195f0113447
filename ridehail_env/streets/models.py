"""Models of riders, drivers and the reward: the built-in ones, and the seams for one's own.

A model is a class with any of the methods of the four protocols below. Each method is called once an epoch, on arrays.
A new object is made for each day, with `rules=` if its constructor names that. Name it in the rule `model`.
"""

import datetime
import inspect
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import BoolArray, FloatArray, IntArray
from ridehail_env.plumbing.errors import RideHailError
from ridehail_env.plumbing.user_classes import import_class
from ridehail_env.rules import StreetRules

METHODS = ("books", "wait_limit", "accepts", "reward")


@dataclass(frozen=True)
class Riders:
    """Some of the day's requests. Each field has one number for each. Times are in seconds."""

    request: IntArray  # its index in the day
    origin: IntArray  # zone
    destination: IntArray  # zone
    km: FloatArray  # of the direct ride
    party: IntArray  # people; 1 without the rule `parties`
    multiplier: FloatArray  # of the fare, by surge
    fare: FloatArray  # with that multiplier
    waited: FloatArray  # since the time for which the ride was requested; below 0 for a booking that lies ahead
    expected_wait: FloatArray  # from that time to the planned pickup; NaN for a rider without a vehicle
    draw: FloatArray  # uniform from 0 to 1. It belongs to the request and this method, and no agent sees it.


@dataclass(frozen=True)
class Assignments:
    """Requests that the dispatcher gives to vehicles in this epoch. Each field has one number for each."""

    riders: Riders
    vehicle: IntArray
    pickup_km: FloatArray  # from where the vehicle is now
    pickup_seconds: IntArray  # of that drive
    draw: FloatArray  # uniform from 0 to 1. It belongs to the vehicle for the whole day, and no agent sees it.


@dataclass(frozen=True)
class Outcome:
    """What came of a step."""

    reward: float  # by the objective, or by the model before this one
    info: dict[str, Any]  # as the step will return it
    served: Riders  # those for whom the step is paid
    empty_km: float  # that the fleet drove without a rider in this step


class BookingModel(Protocol):
    """Whether riders book."""

    def books(self, riders: Riders) -> ArrayLike:
        """For each new request, whether the rider books at this fare. The others are priced out, and never shown."""


class LeavingModel(Protocol):
    """When riders give up. With such a model, reward is paid at the pickup."""

    def wait_limit(self, riders: Riders) -> ArrayLike:
        """For each rider who is not yet picked up, the wait in seconds after which they leave. It may be infinite."""


class DriverModel(Protocol):
    """Whether drivers accept."""

    def accepts(self, assignments: Assignments) -> ArrayLike:
        """For each assignment, whether the driver takes it. A declined request stays open while it has patience."""


class RewardModel(Protocol):
    """What a step is worth."""

    def reward(self, step: Outcome) -> float:
        """The step's reward."""


class LinearDemand:
    """A share 1 - elasticity * (multiplier - 1) of the riders still book."""

    def __init__(self, rules: StreetRules) -> None:
        self._elasticity = rules.elasticity

    def books(self, riders: Riders) -> BoolArray:
        return riders.draw < 1 - self._elasticity * (riders.multiplier - 1)


class UniformWaitLimit:
    """Each rider's limit is uniform between the two numbers of the rule `give_up`."""

    def __init__(self, rules: StreetRules) -> None:
        assert rules.give_up
        self._least, self._most = rules.give_up

    def wait_limit(self, riders: Riders) -> FloatArray:
        return self._least + riders.draw * (self._most - self._least)


def model_classes(rules: StreetRules) -> list[type]:
    """The built-in models that the rules switch on, and then the user's own."""
    classes: list[type] = []
    if rules.surge:
        classes.append(LinearDemand)
    if rules.give_up:
        classes.append(UniformWaitLimit)
    for named in rules.model:
        model = import_class(named) if isinstance(named, str) else named
        if not any(hasattr(model, method) for method in METHODS):
            raise RideHailError(f"The model {model.__name__} does nothing. Give it one of: {', '.join(METHODS)}.")
        classes.append(model)
    return classes


def day_draws(rules: StreetRules, date: str, purpose: str, count: int) -> FloatArray:
    """Uniform numbers that depend only on the world seed, the day and their purpose. So all agents meet the same."""
    day = datetime.date.fromisoformat(date).toordinal()
    return np.random.default_rng([rules.world_seed, day, zlib.crc32(purpose.encode())]).random(count)


class Models:
    """One day's models. Where several have the same method, a rider or driver must satisfy them all."""

    def __init__(self, rules: StreetRules, date: str, ids: IntArray, vehicles: int) -> None:
        """`ids` has each request's id. Its draws go by that, so they do not depend on the requests still to come."""
        self._methods: dict[str, list[tuple[Callable[[Any], Any], FloatArray]]] = {name: [] for name in METHODS}
        for model_class in model_classes(rules):
            model = _made(model_class, rules)
            for name, methods in self._methods.items():
                if hasattr(model, name):
                    draws = day_draws(rules, date, f"{name} {len(methods)}", len(ids))[ids]
                    methods.append((getattr(model, name), draws))
        self._vehicle_draws = day_draws(rules, date, "vehicles", vehicles if self.have("accepts") else 0)

    def have(self, method: str) -> bool:
        """Whether any model has this method."""
        return bool(self._methods[method])

    def books(self, riders: dict[str, Any]) -> BoolArray:
        """Who books. Here and below, `riders` has the fields of `Riders` apart from the draw."""
        books = np.ones(len(riders["request"]), bool)
        for method, asked in self._each("books", riders):
            books &= _answers(method, method(asked), len(books)) > 0
        return books

    def wait_limit(self, riders: dict[str, Any]) -> FloatArray:
        """The wait after which each rider leaves."""
        limits = np.full(len(riders["request"]), np.inf)
        for method, asked in self._each("wait_limit", riders):
            limits = np.minimum(limits, _answers(method, method(asked), len(limits)))
        return limits

    def accepts(self, riders: dict[str, Any], vehicles: IntArray, km: FloatArray, seconds: IntArray) -> BoolArray:
        """Which drivers accept."""
        accepts = np.ones(len(vehicles), bool)
        for method, asked in self._each("accepts", riders):
            assignments = Assignments(asked, vehicles.copy(), km.copy(), seconds.copy(), self._vehicle_draws[vehicles])
            accepts &= _answers(method, method(assignments), len(accepts)) > 0
        return accepts

    def reward(self, reward: float, info: dict[str, Any], served: dict[str, Any], empty_km: float) -> float:
        """The step's reward, after each model in turn."""
        for method, asked in self._each("reward", served):
            reward = float(_answers(method, method(Outcome(reward, dict(info), asked, empty_km)), None))
            if not np.isfinite(reward):
                raise RideHailError(f"{method.__qualname__} returned {reward}. A reward must be a finite number.")
        return reward

    def _each(self, name: str, riders: dict[str, Any]) -> Iterator[tuple[Callable[[Any], Any], Riders]]:
        """Each model's method, with its own copy of the riders and its own draws."""
        for method, draws in self._methods[name]:
            columns = {field: column.copy() for field, column in riders.items()}
            yield method, Riders(**columns, draw=draws[riders["request"]])


def _made(model_class: type, rules: StreetRules) -> Any:
    signature = inspect.signature(model_class)
    given = {"rules": rules} if "rules" in signature.parameters else {}
    try:
        signature.bind(**given)
    except TypeError as error:
        raise RideHailError(
            f"The model {model_class.__name__} cannot be built ({error}). "
            "Its constructor may take `rules`, and needs defaults for all else."
        ) from None
    return model_class(**given)


def _answers(method: Callable[[Any], Any], given: Any, count: int | None) -> FloatArray:
    """What a model returned, as so many numbers, or without a count as one."""
    try:
        answers = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        answers = np.array(np.nan)
    if answers.shape != (() if count is None else (count,)) or np.isnan(answers).any():
        wanted = "one number" if count is None else f"one value for each of the {count:,} that it was asked about"
        raise RideHailError(f"{method.__qualname__} must return {wanted}, without NaN, not {given!r:.80}.")
    return answers
