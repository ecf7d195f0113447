import numpy as np
import pytest
from PIL import Image

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.animation import animate
from ridehail_env import RideHailError, StreetRules
from ridehail_env.drawing.panels import LEGEND
from ridehail_env.drawing.street_looks import VehicleLooks
from support.helpers import random_scenario
from support.road_town import road_town


def test_a_script_gets_a_panel_for_each_agent_and_none_for_the_yardstick(tmp_path):
    animate(Evaluation(random_scenario(0), ["gd", "random"], fleet=8), str(tmp_path / "day.gif"), every=5)
    with Image.open(tmp_path / "day.gif") as gif:
        assert (gif.width, gif.n_frames) == (960, 3)


@pytest.mark.parametrize("name", ["every", "fps"])
def test_a_pace_of_zero_is_refused(tmp_path, name):
    with pytest.raises(RideHailError, match=f"{name} must be"):
        animate(Evaluation(random_scenario(0), "gd", fleet=8), tmp_path / "day.gif", **{name: 0})


def test_panels_under_different_rules_share_one_legend(tmp_path):
    evaluation = Evaluation(road_town(), "nearest", streets=True, fleet=4, seats=[1, 3], parties=[False, True])
    animate(evaluation, tmp_path / "day.gif", every=30)
    with Image.open(tmp_path / "day.gif") as gif:
        legend = np.asarray(gif.convert("RGB"))[-LEGEND:]
    darkest_blue = VehicleLooks(StreetRules(seats=3)).looks[-1].colour
    assert legend.shape[1] == 4 * 480 and (legend == darkest_blue).all(axis=2).any()
