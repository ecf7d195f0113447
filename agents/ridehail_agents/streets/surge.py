"""Rules that set each zone's fare multiplier."""

import numbers

import numpy as np
from scipy import sparse

from ridehail_agents.streets.tuning import Dial
from ridehail_env import RideHailError
from ridehail_env.streets import Dispatch, Travel

LEAST_MULTIPLIER = 1
MOST_MULTIPLIER = 3
MULTIPLIERS = tuple(step / 20 for step in range(20, 61))
SLOPES = tuple(step / 4 for step in range(25))
FIRST_FLAT = 1.9  # where the search for the best flat multiplier begins

# These were chosen on the history days of the task `market`.
MEMORY_SECONDS = 900  # after which a request counts 1/e as much
REACH_SECONDS = 600  # of driving, at which another zone's requests count 1/e as much
IMAGINED_SERVED = 0.75  # requests, which keep a single lost one in a quiet zone from setting the highest price
# Unless a rider books at some price, nothing shows that vehicles have come free.
LEAST_BOOKING_SHARE = 0.1


class FlatSurge:
    """The same multiplier everywhere, all day."""

    def __init__(self, multiplier: float) -> None:
        self.multiplier = Dial("multiplier", multiplier, MULTIPLIERS)

    def reset(self) -> None:
        """Begin a day."""

    def decide(self, dispatch: Dispatch) -> None:
        """Set the next epoch's multipliers."""
        dispatch.surge[:] = self.multiplier.value


class DynamicSurge:
    """A zone's multiplier is `base`, plus `slope` times the share of recent requests near it that got no vehicle.

    While vehicles are to spare, the best price is the one that earns the most from the riders. When they are scarce,
    a ride also costs the other ride that its vehicle could have made, so the best price is higher.
    """

    def __init__(self, travel: Travel) -> None:
        self.base = Dial("base", 1.6, MULTIPLIERS, widest_stride=2)
        self.slope = Dial("slope", 2.0, SLOPES, widest_stride=2)
        self._nearness = _nearness(travel)
        self._fading = np.exp(-travel.city.epoch_seconds / MEMORY_SECONDS)
        self.reset()

    def reset(self) -> None:
        """Begin a day."""
        self._decided = np.zeros(self._nearness.shape[0])  # by zone: recent requests that got a vehicle, or never will
        self._lost = np.zeros(self._nearness.shape[0])

    def decide(self, dispatch: Dispatch) -> None:
        """Set the next epoch's multipliers. Call it once in every epoch, after the requests have been assigned."""
        requests = dispatch.tables.requests
        is_assigned = dispatch.vehicle_of >= 0
        is_lost = ~is_assigned & (requests["last_epoch"] <= dispatch.epoch)
        zones = len(self._lost)
        self._lost = self._fading * self._lost + np.bincount(requests["origin"], is_lost, zones)
        self._decided = self._fading * self._decided + np.bincount(requests["origin"], is_lost | is_assigned, zones)

        lost_share = (self._nearness @ self._lost) / (self._nearness @ self._decided + IMAGINED_SERVED)
        multipliers = self.base.value + self.slope.value * lost_share
        dispatch.surge[:] = np.minimum(multipliers, _highest_multiplier(dispatch.rules.elasticity))


def surge_rule(setting: float | str, travel: Travel) -> tuple[FlatSurge | DynamicSurge, list[Dial]]:
    """The rule that an agent's setting `surge` names, and those of its numbers that are to be chosen on history."""
    if setting == "dynamic":
        dynamic = DynamicSurge(travel)
        return dynamic, [dynamic.base, dynamic.slope]
    if setting == "flat":
        flat = FlatSurge(FIRST_FLAT)
        return flat, [flat.multiplier]
    is_number = isinstance(setting, numbers.Real) and not isinstance(setting, bool)
    if not is_number or not LEAST_MULTIPLIER <= float(setting) <= MOST_MULTIPLIER:
        raise RideHailError(f"The setting surge is a multiplier from 1 to 3, flat or dynamic, not {setting!r:.60}.")
    return FlatSurge(float(setting)), []


def _highest_multiplier(elasticity: float) -> float:
    if elasticity == 0:
        return MOST_MULTIPLIER
    return min(1 + (1 - LEAST_BOOKING_SHARE) / elasticity, MOST_MULTIPLIER)


def _nearness(travel: Travel) -> sparse.csr_array:
    """(zones, zones) from 1 for the zone itself, down to 0 for those beyond twice the reach."""
    centres = travel.places(travel.city.centres)
    rows = []
    for centre in centres:
        reaches = travel.seconds(centre, centres) / REACH_SECONDS
        rows.append(sparse.csr_array([np.exp(-(reaches**2)) * (reaches < 2)]))
    return sparse.vstack(rows, format="csr")
