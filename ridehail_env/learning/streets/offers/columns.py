"""The names of the observation's columns. Those of a rule are there only when it is on."""

from typing import NamedTuple

from ridehail_env.rules import StreetRules

SHARED_WITH_ADP = (
    *("busy", "seats_taken_0", "seats_taken_1", "seats_taken_2", "seats_taken_3"),
    *("open", "open_slack", "open_demand", "open_catchment", "first_slack", "first_leg", "last_slack", "last_leg"),
    *("root_left", "idle", "full_for", "riders", "waiting", "beeline", "eastward", "northward"),
    *("catchment_here", "catchment_end", "catchment_next", "shortage_here", "lost_here", "demand_here"),
    *("shortage_end", "wide_shortage_end", "demand_end", "wide_demand_end", "lately_end", "trend_end"),
    *("lost_end", "wide_lost_end", "ride_length_end", "east_end", "north_end"),
)
ON_THE_WAY = ("east_here", "north_here", "east_next", "north_next", "demand_next", "lost_next")
OF_SHIFTS = ("seats", "on_duty", "shift_left")
OF_BATTERIES = ("charge_left", "range_left")
OF_CHARGERS = ("charging", "until_plugged")
OF_OFFERS = ("reward", "added", "wait", "detour", "direct", "chances")  # They follow those of the plan.
CITY_FEATURES = (
    *("clock_sin", "clock_cos", "half_day_sin", "half_day_cos"),
    *("city_pressure", "city_trend", "city_lost", "fleet_busy", "fleet_idle", "ending", "weekend"),
)
ZONE_FEATURES = ("multiplier", "shortage", "demand", "lost")


class Columns(NamedTuple):
    """Where kernels write. Each is the first column of its group, or -1 where its rule is off."""

    shifts: int
    batteries: int
    chargers: int
    reward: int  # the first after the plan
    party: int
    booked_ahead: int

    @classmethod
    def of(cls, rules: StreetRules) -> "Columns":
        """The columns of `offer_features`."""
        names = offer_features(rules)
        firsts = OF_SHIFTS[0], OF_BATTERIES[0], OF_CHARGERS[0], OF_OFFERS[0], "party", "booked_ahead"
        return cls(*(names.index(name) if name in names else -1 for name in firsts))


def plan_features(rules: StreetRules) -> tuple[str, ...]:
    """The columns of a plan."""
    names: tuple[str, ...] = SHARED_WITH_ADP + ON_THE_WAY
    if rules.vehicles is not None:
        names += OF_SHIFTS
    if rules.has_batteries:
        names += OF_BATTERIES
    if rules.chargers is not None:
        names += OF_CHARGERS
    return names


def offer_features(rules: StreetRules) -> tuple[str, ...]:
    """The columns of an offer: the plan after it, and then its own."""
    names = plan_features(rules) + OF_OFFERS
    if rules.parties:
        names += ("party",)
    if rules.book_ahead:
        names += ("booked_ahead",)
    return names
