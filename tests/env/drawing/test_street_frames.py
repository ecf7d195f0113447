from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from ridehail_env import RideHailStreetsEnv, StreetRules
from ridehail_env.drawing import panels, street_looks
from ridehail_env.drawing.landmarks import BAR
from ridehail_env.drawing.street_frames import StreetPainter
from ridehail_env.play import steps
from ridehail_env.streets import Stop
from support.busy_town import Pricing, busy_town, every_rule
from support.road_town import CORNERS, road_town


def spots(frame, colour):
    """The middle of each patch of a colour on the map, right and down."""
    found = (frame[panels.HEAD : panels.HEAD + panels.MAP] == colour).all(axis=2)
    patches, count = ndimage.label(found)
    return np.reshape(ndimage.center_of_mass(found, patches, range(1, count + 1)), (-1, 2))[:, ::-1]


def test_vehicles_stand_where_they_are_in_the_colour_of_their_load():
    env = RideHailStreetsEnv(road_town(), 3, start=CORNERS, render_mode="rgb_array")
    obs, _ = env.reset(seed=0)
    north_west, south_west, south_east = spots(env.render(), street_looks.IDLE.colour)
    assert north_west[0] == pytest.approx(south_west[0], abs=1) and south_east[0] > south_west[0] + 200
    assert (south_west[1] - north_west[1]) / (south_east[0] - south_west[0]) == pytest.approx(1.32, abs=0.02)
    aboard, seen = street_looks.VehicleLooks(env.rules).looks[-1].colour, set()
    for _ in range(12):
        obs = env.step(env.dispatch(obs).first_come().action())[0]
        if len(np.unique(obs["place"], axis=0)) == 3:
            counts = [len(spots(env.render(), colour)) for colour in (street_looks.FETCHING.colour, aboard)]
            assert counts == [((obs["stops"] > 0) & (obs["load"] == 0)).sum(), obs["load"].sum()]
            seen |= set(np.flatnonzero(counts))
    assert seen == {0, 1}


def test_under_every_rule_each_look_of_the_legend_appears_on_the_map():
    rules = every_rule()
    env = RideHailStreetsEnv(busy_town(), rules=rules, render_mode="rgb_array")
    obs, _ = env.reset(seed=0, options={"day": "2016-02-03"})
    agent = Pricing(env.city, env.scenario, env.fleet, rules=rules)
    agent.reset(0)
    painter = env.painter(8)
    drawn = set()
    canvas = SimpleNamespace(paste=lambda *_: None, mark=lambda shape, x, y, radius, colour: drawn.add((colour, shape)))
    for _ in steps(env, agent.act, obs):
        day = env.simulator
        painter._draw_map(canvas, day, painter._settled(day)[1] == day.epoch - 1)

    looks = [look for look in vars(street_looks).values() if isinstance(look, street_looks.Look)]
    assert [look.name for look in looks if look[1:] not in drawn] == []
    legend = env.render()[-panels.LEGEND :]
    assert (legend[[0, -1]] == 255).all() and (legend[:, -panels.MARGIN :] == 255).all()  # Nothing is cut off.


def test_a_vehicle_with_a_place_to_wait_at_moves_empty_and_is_then_idle():
    env = RideHailStreetsEnv(road_town(), 1, start=CORNERS, reroute=True)
    obs, _ = env.reset(seed=0)
    looks = street_looks.VehicleLooks(env.rules)
    dispatch = env.dispatch(obs)
    assert dispatch.set_routes({0: [Stop.wait(env.travel.places(CORNERS)[1], obs["now"] + 3000)]})
    names = []
    for _ in range(20):
        dispatch = env.dispatch(env.step(dispatch.action())[0])
        names.append(looks.looks[looks.of_fleet(env.simulator)[0]].name)
    assert list(dict.fromkeys(names)) == ["moving empty", "idle"] and env.simulator.vehicles["stops"][0] == 1


def test_without_roads_the_ground_is_a_square_grid_whatever_the_trips_or_the_zones_outline():
    rng = np.random.default_rng(0)
    day = road_town(requests=5_000).day("2016-02-01")
    ends = rng.normal(CORNERS.mean(axis=0), 0.003, (len(day), 2))
    days = {"2016-02-01": replace(day, pickup=ends, dropoff=ends[::-1])}
    for outline in (None, CORNERS):
        island = replace(road_town(), roads=None, days=days, outline=outline)
        ground = np.asarray(StreetPainter(island, 1, StreetRules())._ground)[:-BAR]
        inked = (ground != 255).any(axis=2)
        rows = inked.all(axis=1)
        columns = inked.all(axis=0)
        assert np.array_equal(inked, rows[:, None] | columns)
        assert np.diff(np.flatnonzero(rows)) == pytest.approx(np.diff(np.flatnonzero(columns)).mean(), abs=1)


def test_animate_has_street_agents_by_default_and_plays_the_last_decision(command, folder):
    road_town().save(folder / "town")
    assert command("animate --scenario town --streets --seats 10 --every 30 --out day.gif")[0] == 0
    with Image.open("day.gif") as gif:
        assert (gif.size, gif.n_frames) == ((960, 608), 3)
