"""Whether a scenario has what the rules need."""

import warnings

from ridehail_env.rules import StreetRules
from ridehail_env.scenario import Scenario
from ridehail_env.streets.fleet_tables import ChargerTable
from ridehail_env.streets.models import model_classes
from ridehail_env.streets.starts import check_in_city


def check_rules_fit(rules: StreetRules, scenario: Scenario, chargers: ChargerTable | None) -> None:
    """Refuse a model that cannot be imported and a charger outside the city, and warn of what the trips lack."""
    model_classes(rules)
    if chargers is not None and not isinstance(rules.chargers, int):
        check_in_city(scenario, chargers.points, str(chargers))
    for warning in scenario_warnings(rules, scenario):
        warnings.warn(warning, stacklevel=3)


def scenario_warnings(rules: StreetRules, scenario: Scenario) -> list[str]:
    """What is assumed, or has no effect, because the trips lack a column."""
    found = []
    if rules.parties and not scenario.synthetic and not scenario.has_parties:
        found.append(
            f"The trips of {scenario.label} have no party size, so parties are drawn with the shares of New York's "
            "cabs. To use your own, prepare a file with a column such as passenger_count."
        )
    if rules.book_ahead and not scenario.has_bookings:
        found.append(
            f"No trip of {scenario.label} is booked ahead, so book_ahead has no effect. "
            "Prepare a file with both the time of the request and a column such as earliest_pickup_time."
        )
    return found
