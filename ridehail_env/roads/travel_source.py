"""Where single vehicles' travel times come from."""

import numpy as np

from ridehail_env.city import City
from ridehail_env.geometry import DETOUR, driving_km
from ridehail_env.pace import SPEED, Pace
from ridehail_env.roads.graph import Network


def implied_pace(city: City) -> Pace:
    """The usual speed if the city's travel table agrees with it, and otherwise the slowest speed that does."""
    rows = slice(None, None, max(city.zones // 64, 1))
    metres = driving_km(city.centres[rows, None], city.centres) * 1000
    epochs = city.travel[rows]
    usual = np.maximum(np.ceil(metres / SPEED / city.epoch_seconds), 1)
    # Half is enough, since roads that cover a part of the city change a part of the table.
    if np.mean(usual == epochs) > 0.5 or not metres.any():
        return Pace.steady()
    speed = float(np.quantile(metres / epochs, 0.99)) / city.epoch_seconds
    return Pace.steady(round(speed, 2) or SPEED)


def travel_source(roads: Network | None, pace: Pace) -> str:
    """A sentence on where travel times come from, on these roads or without any."""
    lengths = "the roads' lengths" if roads else f"straight lines times {DETOUR:g}"
    if not pace.is_steady:
        return f"Travel times come from {lengths}, at the speed fitted to recorded rides."
    speed = f"{1000 * pace.km[1] / pace.seconds[1]:.3g} metres a second"
    if not roads or not roads.timed.any():
        return f"Travel times come from {lengths}, at {speed}."
    if roads.timed.all():
        return "Travel times come from the roads' own times, as the road file gives or implies them."
    return (
        f"Travel times come from the roads' own times on {roads.timed.sum():,} of {len(roads.km):,} arcs, "
        f"and on the others from their lengths, at {speed}."
    )
