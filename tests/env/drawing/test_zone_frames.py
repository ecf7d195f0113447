import copy
import re

import gymnasium
import numpy as np
import pytest
from PIL import Image

import ridehail_env
from ridehail_env import City, Requests, RideHailEnv, Scenario
from ridehail_env.drawing import zone_frames
from ridehail_env.drawing.canvas import Canvas
from ridehail_env.drawing.scales import NONE, Scale
from ridehail_env.drawing.zone_map import ZoneMap
from support.helpers import play, random_scenario, scenario_of


def greedy(obs):
    return np.ones(len(obs["origin"]))


def on_map(frame, colour):
    return int((frame[zone_frames.HEAD : zone_frames.HEAD + zone_frames.MAP] == colour).all(axis=2).sum())


@pytest.fixture
def written(monkeypatch):
    """The texts that are drawn."""
    texts, text = [], Canvas.text

    def noting(canvas, x, y, words, *more, **options):
        texts.append(words)
        return text(canvas, x, y, words, *more, **options)

    monkeypatch.setattr(Canvas, "text", noting)
    return texts


def test_a_frame_shows_the_served_the_lost_the_idle_and_the_clock(written):
    scenario = scenario_of([[1, 2], [2, 1]], [[], [(0, 0, 1)] * 4], epochs=4)
    env = RideHailEnv(scenario, [1, 0], split="test", render_mode="rgb_array")
    obs, _ = env.reset()
    start = env.render()
    env.step(greedy(obs))
    frame = env.render()
    assert (frame.dtype, frame.shape) == (np.uint8, (608, 480, 3))
    assert on_map(start, zone_frames.SERVED) == on_map(start, zone_frames.LOST) == 0
    assert on_map(frame, zone_frames.LOST) / on_map(frame, zone_frames.SERVED) == pytest.approx(3, rel=0.1)
    assert on_map(frame, NONE) > 1.5 * on_map(start, NONE)
    assert {"00:05", "25.0% served", "1 of 1 idle", "0 of 1 idle", "Idle vehicles, at least"} < set(written)


def test_a_request_that_still_waits_is_not_drawn_as_lost():
    scenario = scenario_of([[1]], [[], [(0, 0, 0)]], epochs=4)
    env = RideHailEnv(scenario, 0, split="test", patience=1, render_mode="rgb_array")
    env.reset()
    lost = []
    for _ in range(4):
        env.step(np.ones(1))
        lost.append(on_map(env.render(), zone_frames.LOST) > 0)
    assert lost == [False, True, False, False]


def test_rendering_changes_nothing_and_does_not_show_the_day_ahead():
    def after_one_step(later):
        scenario = scenario_of([[1, 2], [2, 1]], [[(0, 0, 1)] * 3, [(0, 0, 1), later]], epochs=4)
        env = RideHailEnv(scenario, 2, split="test", render_mode="rgb_array")
        env.step(greedy(env.reset()[0]))
        env.render()[:] = 0
        return copy.deepcopy(env).render()

    assert after_one_step((1, 0, 1)).any() and (after_one_step((1, 0, 1)) == after_one_step((2, 1, 0))).all()
    drawn, plain = (RideHailEnv(random_scenario(0), 5, render_mode=mode) for mode in ("rgb_array", None))
    assert play(drawn, lambda obs: (drawn.render(), greedy(obs))[1]) == play(plain, greedy)


def test_the_map_is_framed_on_the_trips_with_north_up():
    city = City.grid()
    near = [180, *city.neighbours[180]]
    rows = [(0, zone, 180) for zone in near] * 200 + [(0, 180, 0)]
    zone_map = ZoneMap(Scenario(city, {"2016-02-01": Requests.from_rows(city, rows)}), 400, 400)
    assert zone_map.shown[near].all() and not zone_map.shown[0] and zone_map.shown.sum() < 20
    north, east = city.centres[near].argmax(axis=0)
    assert (zone_map.centres[near, 1].argmin(), zone_map.centres[near, 0].argmax()) == (north, east)


@pytest.mark.parametrize("zones", [1, 2, 50])
def test_every_zone_of_a_made_up_city_is_drawn_in_its_own_colour(zones):
    zone_map = ZoneMap(random_scenario(0, zones=zones, requests=2), 300, 300)
    picture = np.asarray(zone_map.paint(np.arange(zones)[:, None].repeat(3, axis=1)))
    assert [picture[round(y), round(x), 0] for x, y in zone_map.centres] == list(range(zones))


def test_a_value_has_the_colour_of_the_last_step_that_it_reaches():
    scale = Scale.up_to(700, "Blues")
    assert scale.steps == [1, 20, 50, 100, 200, 500]
    colours = scale([0, np.nan, 1, 19, 20, 9999], np.ones(6, bool))
    assert (colours == [NONE, NONE, *scale.colours[[0, 0, 1, 5]]]).all()


@pytest.mark.parametrize("name", ["RideHail-v0", "RideHailValues-v0"])
def test_record_video_writes_the_day(tmp_path, name):
    moviepy = pytest.importorskip("moviepy")
    spec = gymnasium.registry[name]  # Given the id, Gymnasium would warn that there is a newer version.
    env = gymnasium.make(spec, scenario=random_scenario(0, epochs=4), fleet=5, render_mode="rgb_array")
    with gymnasium.wrappers.RecordVideo(env, str(tmp_path / "videos")) as recorded:
        play(recorded, lambda obs: env.action_space.sample())
    with moviepy.VideoFileClip(next(tmp_path.glob("videos/*.mp4"))) as clip:
        assert (clip.size, round(clip.duration * clip.fps)) == ([480, 608], 5)


def test_without_a_render_mode_nothing_is_drawn():
    env = ridehail_env.make(random_scenario(0)).unwrapped
    with pytest.warns(UserWarning, match="rgb_array"):
        assert env.render() is None


def test_the_gif_shows_both_agents_to_the_end_with_the_evaluators_rates(command, written):
    assert command("animate --agents own:Picky,nfba --day 2016-02-08 --every 5 --out day.gif")[0] == 0
    with Image.open("day.gif") as gif:
        assert (gif.size, gif.n_frames, gif.convert("RGB").getpixel((0, 0))) == ((960, 608), 3, (255, 255, 255))
    rates = [text.split()[0] for text in written if text.endswith("% served")][-2:]
    table = command("evaluate --agents own:Picky,nfba --days 2016-02-08")[1]
    expected = [float(rate) for rate in re.findall(r"([\d.]+)% +[\d.]+%", table)]  # The share of the optimum follows.
    assert [float(rate[:-1]) for rate in rates] == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out day.mp4", "ends in .gif"),
        ("--out day.gif --day 2017-01-01", "has no day"),
        ("--out day.gif --set mnfba.samples=1,2,3,4", "at most 4"),
    ],
)
def test_a_mistake_in_animate_writes_nothing(command, folder, flags, message):
    status, _, errors = command(f"animate {flags}")
    assert status == 2 and message in errors and not list(folder.glob("day.*"))
