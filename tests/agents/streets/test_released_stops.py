"""With no later rule switched on, the built-in dispatchers make exactly the stops that they made in 0.2.0."""

import zlib

import pytest

from ridehail_agents import Evaluation
from support.street_cities import random_town

# By the town's seed and the agent: how many stops there are, and their checksum.
RELEASED = {
    0: {"adp": (196, 1018629338), "batch": (182, 4258442324), "nearest": (152, 2505401994)},
    1: {"adp": (147, 794634769), "batch": (129, 2781619071), "nearest": (117, 1339468671)},
    2: {"adp": (144, 2998148357), "batch": (136, 1883805519), "nearest": (132, 2277511650)},
    3: {"adp": (34, 414186606), "batch": (38, 751490538), "nearest": (40, 1351358562)},
    4: {"adp": (874, 419619623), "batch": (864, 2420177111), "nearest": (874, 3216055676)},
    5: {"adp": (880, 261244450), "batch": (880, 1353521532), "nearest": (880, 161285878)},
    6: {"adp": (880, 1002045205), "batch": (880, 2701637829), "nearest": (880, 2212551226)},
    7: {"adp": (690, 4065932022), "batch": (720, 3836314048), "nearest": (688, 2664417429)},
}


@pytest.mark.filterwarnings("ignore:.*vehicles")  # Some of these fleets are too large on purpose.
@pytest.mark.parametrize("seed", RELEASED)
def test_the_stops_are_the_released_ones(seed):
    town = random_town(seed, days=3, requests=400)
    options = {"fleet": town.fleet if seed < 4 else 80, "settings": {"adp.days": 3}, **town.rules}
    results = Evaluation(town.scenario, list(RELEASED[seed]), streets=True, stops=True, optimum=False, **options).run()
    found = {}
    for agent, stops in results.stops.groupby("agent"):
        columns = stops[["vehicle", "request", "kind", "seconds"]]
        text = columns.to_csv(index=False, float_format="%.3f", lineterminator="\n")
        found[agent] = len(stops), zlib.crc32(text.encode())
    assert found == RELEASED[seed]
