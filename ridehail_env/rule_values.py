"""The kinds of value that a rule can have: how each is checked, read from a flag, and stored."""

import numbers
from collections.abc import Callable
from typing import Any

from ridehail_env.plumbing.errors import RideHailError, one_of, whole_number
from ridehail_env.plumbing.limits import MAX_CHARGERS, MAX_PROMISE

Check = Callable[[str, Any], Any]  # It takes a rule's name and value, and returns the value in its one form.


def true_or_false(name: str, value: Any) -> bool:
    """A switch."""
    if value not in (True, False):
        raise RideHailError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def choice(*choices: str) -> Check:
    """One of these words."""
    return lambda name, value: one_of(name, value, choices)


def count(least: int, most: int) -> Check:
    """A whole number."""
    return lambda name, value: whole_number(name, value, least, most)


def seconds(name: str, value: Any) -> int:
    """Whole seconds, up to a day."""
    return whole_number(f"{name}, in seconds,", value, 0, MAX_PROMISE)


def number(least: float, most: float) -> Check:
    """Any number in this range."""

    def check(name: str, value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
            raise RideHailError(f"{name} must be a number from {least:,g} to {most:,g}, not {value!r:.60}.")
        return float(value)

    return check


def optional(check: Check) -> Check:
    """None, which switches the rule off, or a value that passes `check`."""
    return lambda name, value: None if value is None else check(name, value)


def span_of_seconds(name: str, value: Any) -> tuple[float, float]:
    """Two numbers of seconds, the smaller first."""
    try:
        least, most = read_span(value) if isinstance(value, str) else value
    except (TypeError, ValueError):
        raise RideHailError(f"{name} must be two numbers of seconds, like (120, 300), not {value!r:.60}.") from None
    check = number(0, MAX_PROMISE)
    if check(name, least) > check(name, most):
        raise RideHailError(f"{name} must have the smaller number first, like ({most:g}, {least:g}).")
    return float(least), float(most)


def read_span(text: str) -> tuple[float, float]:
    """Text like 120,300."""
    least, most = text.split(",")
    return float(least), float(most)


def vehicle_table(name: str, value: Any) -> Any:
    """A `VehicleTable`, or anything that one can be read from."""
    from ridehail_env.streets.fleet_tables import VehicleTable

    if isinstance(value, numbers.Number) or (isinstance(value, str) and value.isdecimal()):
        raise RideHailError(f"{name} is a table with a row for each vehicle. For their number, give fleet={value}.")
    return VehicleTable.of(value)


def chargers(name: str, value: Any) -> Any:
    """A number of chargers, a `ChargerTable`, or anything that one can be read from."""
    if isinstance(value, numbers.Number):
        return whole_number(name, value, 1, MAX_CHARGERS)
    from ridehail_env.streets.fleet_tables import ChargerTable

    return ChargerTable.of(value)


def read_number_or_file(text: str) -> int | str:
    """A whole number, or else the name of a file."""
    return int(text) if text.strip().lstrip("-").isdecimal() else text


def models(name: str, value: Any) -> tuple[str | type, ...]:
    """Classes, each as itself or as module:Class. Text is imported only when a day is played."""
    if isinstance(value, str):
        value = [part.strip() for part in value.split("+")]
    listed = tuple(value) if isinstance(value, list | tuple) else () if value is None else (value,)
    for each in listed:
        if not isinstance(each, type) and not (isinstance(each, str) and ":" in each):
            raise RideHailError(f"A {name} is a class, or its name like my_module:MyModel, not {each!r:.60}.")
    return listed


def as_json(value: Any) -> Any:
    """A checked value in a form that JSON can hold, and that its check takes back."""
    if isinstance(value, tuple):
        return [as_json(each) for each in value]
    if isinstance(value, type):
        return f"{value.__module__}:{value.__qualname__}"
    return value.stored() if hasattr(value, "stored") else value
