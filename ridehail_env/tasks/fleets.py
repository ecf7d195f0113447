"""The vehicles and chargers of the tasks that have tables of them."""

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.streets.fleet_tables import ChargerTable, VehicleTable

HOUR = 3600
# A strip along Manhattan, in latitude and longitude.
SOUTH_END = np.array([40.712, -74.004])
NORTH_END = np.array([40.778, -73.960])
HALF_WIDTH = np.array([-0.0035, 0.008])

# The hour at which a shift starts, the hour at which it ends, and its drivers.
# Most of them work by day, so vehicles are to spare in the morning, and scarce at the evening peak.
SHIFTS = ((5, 15, 90), (7, 17, 110), (16, 2, 30), (18, 6, 40))
VAN_EVERY = 5  # Every fifth vehicle has six seats.


def along_manhattan(count: int) -> FloatArray:
    """(count, 2) points at equal steps from south to north, on the strip's west side, middle and east side in turn."""
    number = np.arange(count)[:, None]
    middle = SOUTH_END + (NORTH_END - SOUTH_END) * (number + 0.5) / count
    return np.asarray((middle + HALF_WIDTH * (number % 3 - 1)).round(5))


def drivers_in_shifts() -> VehicleTable:
    """The fleet of `market`. Each shift begins spread over the city."""
    starts, ends, drivers = np.transpose(SHIFTS)
    is_van = np.arange(drivers.sum()) % VAN_EVERY == 0
    return VehicleTable(
        np.concatenate([along_manhattan(count) for count in drivers]),
        seats=np.where(is_van, 6, 4),
        shift_start=np.repeat(starts * HOUR, drivers),
        shift_end=np.repeat(ends * HOUR, drivers),
    )


def partly_charged(count: int) -> VehicleTable:
    """The fleet of `electric`. At midnight its batteries are from 20% to 40% full."""
    return VehicleTable(along_manhattan(count), charge=(20 + 5 * (np.arange(count) % 5)) / 100)


def few_chargers() -> ChargerTable:
    """The chargers of `electric`. Their power is 11 kW, at 0.14 kWh a km."""
    return ChargerTable(along_manhattan(8), plugs=5, km_per_hour=79)
