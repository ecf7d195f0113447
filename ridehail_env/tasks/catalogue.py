"""The tasks. A change to anything that one of them plays needs a new version of it."""

from ridehail_env.geometry import NEW_YORK
from ridehail_env.plumbing.errors import unknown
from ridehail_env.rules import Rules, StreetRules
from ridehail_env.tasks.definition import Task
from ridehail_env.tasks.fleets import drivers_in_shifts, few_chargers, partly_charged
from ridehail_env.tasks.town import Town

INNER_CITY = (-74.03, 40.66, -73.85, 40.83)  # Manhattan, the near parts of Brooklyn and Queens, and LaGuardia
MANHATTAN = (-74.02, 40.70, -73.94, 40.79)  # below 96th Street or so
CRAWL = 5.0  # metres a second, in Manhattan

CATALOGUE = (
    Task(
        "paper",
        "The paper's setting, for comparison",
        Town(NEW_YORK, 7),
        fleet=10_000,
        rules=Rules(),
        split=(14, 7, 7),
    ),
    Task(
        "thin",
        "Few requests and vehicles, so chance matters",
        Town(INNER_CITY, 7, trips=4_000),
        fleet=40,
        rules=Rules(),
        split=(21, 7, 14),
    ),
    Task(
        "surge",
        "Surges and slumps at places and hours that history does not foretell",
        Town(INNER_CITY, 7, trips=30_000, surges=12),
        fleet=400,
        rules=Rules(),
        split=(21, 7, 14),
    ),
    Task(
        "fine",
        "Small zones, with moves",
        Town(MANHATTAN, 8, trips=20_000, speed=CRAWL),
        fleet=200,
        rules=Rules(reposition=True),
        split=(14, 7, 7),
    ),
    Task(
        "streets",
        "Single vehicles, one seat",
        Town(MANHATTAN, 8, trips=30_000, speed=CRAWL, streets=True),
        fleet=200,
        rules=StreetRules(reposition=True),
        split=(14, 3, 3),
    ),
    Task(
        "pool",
        "Single vehicles, four seats",
        Town(MANHATTAN, 8, trips=40_000, speed=CRAWL, streets=True),
        fleet=150,
        rules=StreetRules(reposition=True, seats=4),
        split=(14, 3, 3),
    ),
    Task(
        "market",
        "Income, with surge, riders who give up, parties and shifts",
        Town(MANHATTAN, 8, trips=20_000, speed=CRAWL, surges=12, streets=True),
        fleet=270,
        rules=StreetRules(
            objective="income",
            reposition=True,
            seats=4,
            boarding=15,
            parties=True,
            max_detour=0,  # No ride is shared.
            vehicles=drivers_in_shifts(),
            give_up=(180, 480),
            surge=True,
        ),
        split=(14, 3, 3),
    ),
    Task(
        "electric",
        "Short range and few plugs, so that when to charge matters",
        Town(MANHATTAN, 8, trips=20_000, speed=CRAWL, streets=True),
        fleet=200,
        rules=StreetRules(max_wait=600, vehicles=partly_charged(200), range_km=150, chargers=few_chargers()),
        split=(14, 3, 3),
    ),
)
TASKS = tuple(each.name for each in CATALOGUE)


def task(name: str | Task) -> Task:
    """The task of a name like "thin", or with its version, "thin-v0"."""
    if isinstance(name, Task):
        return name
    for each in CATALOGUE:
        if isinstance(name, str) and name in (each.name, each.id):
            return each
    raise unknown("task", name, [each.id if "-v" in str(name) else each.name for each in CATALOGUE])
