import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from ridehail_env import RideHailStreetsEnv
from ridehail_env.drawing import panels, street_frames
from support.road_town import CORNERS, road_town


def spots(frame, colour):
    """The middle of each patch of a colour on the map, right and down."""
    found = (frame[panels.HEAD : panels.HEAD + panels.MAP] == colour).all(axis=2)
    patches, count = ndimage.label(found)
    return np.reshape(ndimage.center_of_mass(found, patches, range(1, count + 1)), (-1, 2))[:, ::-1]


def test_vehicles_stand_where_they_are_in_the_colour_of_their_load():
    env = RideHailStreetsEnv(road_town(), 3, start=CORNERS, render_mode="rgb_array")
    obs, _ = env.reset(seed=0)
    north_west, south_west, south_east = spots(env.render(), street_frames.IDLE)
    assert north_west[0] == pytest.approx(south_west[0], abs=1) and south_east[0] > south_west[0] + 200
    assert (south_west[1] - north_west[1]) / (south_east[0] - south_west[0]) == pytest.approx(1.32, abs=0.02)
    aboard, seen = env.painter(3)._colours[-1], set()
    for _ in range(12):
        obs = env.step(env.dispatch(obs).first_come().action())[0]
        if len(np.unique(obs["place"], axis=0)) == 3:
            counts = [len(spots(env.render(), colour)) for colour in (street_frames.FETCHING, aboard)]
            assert counts == [((obs["stops"] > 0) & (obs["load"] == 0)).sum(), obs["load"].sum()]
            seen |= set(np.flatnonzero(counts))
    assert seen == {0, 1}


def test_animate_has_street_agents_by_default_and_plays_the_last_decision(command, folder):
    road_town().save(folder / "town")
    assert command("animate --scenario town --streets --seats 10 --every 30 --out day.gif")[0] == 0
    with Image.open("day.gif") as gif:
        assert (gif.size, gif.n_frames) == ((960, 608), 3)
