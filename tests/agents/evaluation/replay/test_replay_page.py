"""The replay in a real browser, driven by mouse, keys and fingers."""

import os
import shutil
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from ridehail_agents import Evaluation
from ridehail_agents.evaluation.animation import animate
from ridehail_agents.evaluation.registry import AgentSpec
from ridehail_agents.streets.batch import BatchAgent
from ridehail_env.drawing.street_looks import FETCHING
from ridehail_env.roads.graph import StreetMap
from support.browser import Browser
from support.busy_town import Pricing, busy_town, every_rule, ledger_of
from support.road_town import road_town

MARKUP = '</script><img src=x onerror="document.title=1"><!--&amp;{{1}}'
HALF_PAST = 8.5 * 3600
BLOCK_METRES = 444.8  # between the town's streets, from south to north

# The pixel in the window of a place, and the place of a vehicle that is on its way to a pickup.
PIXEL = "(place => [player.view.left(place.x), player.view.top(place.y) + byId('map').offsetTop])"
FETCHING_VEHICLE = "player.run.vehicles(player.time).findIndex(v => player.run.tracks.look[v.row] === 1)"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium = shutil.which("chromium")
    if not chromium or os.name != "posix":
        pytest.skip("needs chromium on PATH, and POSIX pipes to drive it")
    browser = Browser(chromium, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()


@pytest.fixture(scope="module")
def evaluation():
    town = road_town()
    roads = StreetMap(**town.roads.arrays | {"ids": [MARKUP + name for name in town.roads.ids]})
    agents = ["nearest", AgentSpec(MARKUP, BatchAgent)]
    scenario = replace(town, name=MARKUP, roads=roads)
    evaluation = Evaluation(scenario, agents, streets=True, fleet=8, seats=2, warm_up=10, optimum=False)
    evaluation.warns_of_fleets = False
    return evaluation


@pytest.fixture(scope="module")
def file(browser, evaluation, tmp_path_factory):
    path = tmp_path_factory.mktemp("replay") / "replay.html"
    animate(evaluation, path)
    return path


@pytest.fixture
def page(browser, file, request):
    """The replay, just opened on a desktop or a phone. No test may cause an error or a request to the network."""
    phone = getattr(request, "param", "desktop") == "phone"
    browser.open(file, *((360, 700) if phone else (1000, 700)), phone=phone)
    browser.value("replay.then(player => { window.player = player; })")
    browser.settle()
    yield browser
    assert not browser.reported("Runtime.exceptionThrown")
    assert not [logged for logged in browser.reported("Log.entryAdded") if logged["entry"]["level"] == "error"]
    fetched = {sent["request"]["url"] for sent in browser.reported("Network.requestWillBeSent")}
    assert {url for url in fetched if not url.startswith("data:")} == {file.as_uri()}


def fetching_vehicle(page):
    """Go to a time at which a vehicle is on its way to a pickup. Returns its number and its pixel."""
    page.value(f"player.seek({HALF_PAST}); while ({FETCHING_VEHICLE} < 0) player.seek(player.time + 10)")
    page.settle()
    vehicle = page.value(FETCHING_VEHICLE)
    return vehicle, page.value(f"{PIXEL}(player.run.locate({vehicle}, player.time))")


def colour_at(page, canvas, pixel):
    x, y = np.subtract(pixel, (0, page.box("#map")["y"]))
    return tuple(page.value(f"[...byId('{canvas}').getContext('2d').getImageData({x}, {y}, 1, 1).data]"))


def test_play_pause_speed_and_slider_move_the_clock(page):
    assert page.text("#clock") == "08:10:00"
    page.click(page.middle("#play"))
    page.settle()
    assert page.text("#play") == "Pause" and page.value("player.time") > 8 * 3600 + 600
    page.click(page.middle("#play"))
    paused_at = page.value("player.time")
    page.settle()
    assert page.text("#play") == "Play" and page.value("player.time") == paused_at

    page.click(page.middle("#time"))
    assert "08:34:30" < page.text("#clock") < "08:35:30"
    page.value("byId('speed').focus()")
    page.press("End", 35)
    before = page.value("player.time")
    assert page.value("player.lastFrameAt = 0; player.advance(100); player.time") == before + 60  # a tenth of 600

    page.value("byId('time').focus()")
    page.press("End", 35)
    page.press("ArrowLeft", 37)
    assert page.text("#clock") == "08:59:59"
    page.press(" ", 32)
    page.wait_for("player.time === player.data.end")
    assert (page.text("#clock"), page.text("#play")) == ("09:00:00", "Play")


def test_each_agents_figures_end_at_those_of_evaluate(page, evaluation):
    runs = evaluation.run().runs
    assert runs["mean_wait_minutes"].round(1).nunique() + runs["served"].nunique() > 2
    page.value("player.seek(player.data.end); byId('agent').focus()")
    page.settle()
    for run in runs.itertuples():
        assert page.text("#decided") == f"{run.requests:.0f}"
        assert page.text("#served") == f"{run.served:.0f} ({run.rsr:.1%})"
        assert page.text("#wait") == f"{run.mean_wait_minutes:.1f} min"
        assert page.text("#losses").split() == ["Lost", f"{run.requests - run.served:.0f}"]
        page.press("ArrowDown", 40)


def test_under_every_rule_each_kind_of_loss_is_counted_and_a_vehicle_shows_its_battery(browser, tmp_path):
    animate(Evaluation(busy_town(), Pricing, fleet=8, streets=True, rules=every_rule()), tmp_path / "rules.html")
    browser.open(tmp_path / "rules.html", 1000, 700)
    browser.value("replay.then(player => { window.player = player; player.choose(2); })")
    browser.settle()
    assert "battery 15%" in browser.text("#vehicle-state")
    assert "Off duty 1" in " ".join(browser.text("#legend").split())

    browser.value("player.seek(player.data.end)")
    browser.settle()
    count = Counter(ledger_of(busy_town()).status)
    assert " ".join(browser.text("#losses").split()) == (
        f"Lost {count['lost']} Gave up {count['gave_up']} Priced out {count['priced_out']} "
        f"Party too large {count['too_large']}"
    )
    assert browser.text("#served") == f"{count['served']} ({count['served'] / count.total():.1%})"


def test_a_click_on_a_vehicle_shows_its_route_and_names_stay_text(page):
    vehicle, pixel = fetching_vehicle(page)
    assert colour_at(page, "traffic", pixel) == (*FETCHING.colour, 255)
    assert colour_at(page, "ground", pixel)[3] > 0  # It is on a road.
    page.click(pixel)
    assert (page.text("#vehicle-name"), page.text("#vehicle-state")) == (f"Vehicle {vehicle}", "To a pickup")
    assert "picks up request" in page.text("#stops li") and f"at node {MARKUP}" in page.text("#stops li")
    stop = page.value(f"{PIXEL}(player.route().stops[1])")
    assert colour_at(page, "traffic", np.add(stop, (6, 0)))[3] == 255

    assert page.text("#scenario") == MARKUP and page.value("document.title").startswith(f"Replay of {MARKUP}")
    assert page.value("[...byId('agent').options].map(option => option.text)") == ["nearest", MARKUP]
    assert page.value("[document.images.length, document.scripts.length]") == [0, 2]
    page.click((3, page.middle("#map")[1]))
    assert page.box("#vehicle")["height"] == 0


def test_the_mouse_pans_and_zooms_about_the_pointer_and_the_scale_bar_stays_true(page):
    vehicle, pixel = fetching_vehicle(page)
    where = f"{PIXEL}(player.run.locate({vehicle}, player.time))"
    scale = page.value("player.view.scale")
    page.click(pixel, np.add(pixel, (30, 20)).tolist())
    assert page.value(where) == pytest.approx(np.add(pixel, (30, 20)), abs=1)
    assert page.box("#vehicle")["height"] == 0  # A drag is no click.

    dragged = page.value(where)
    page.wheel(dragged, -300)
    page.wait_for(f"player.ground.drawnFor.scale > {scale}")
    assert page.value("player.view.scale") == pytest.approx(2 * scale)
    assert page.value(where) == pytest.approx(dragged, abs=2)
    streets = page.value("[...new Set(player.ground.roads.y)].map(y => player.view.top(y))")
    assert page.text("#scale-text") == "200 m"
    assert page.box("#scale-bar")["width"] == pytest.approx(np.ptp(streets) * 200 / (5 * BLOCK_METRES), abs=1)

    for button, factor in (("#zoom-in", 4), ("#zoom-out", 2), ("#fit", 1)):
        page.click(page.middle(button))
        assert page.value("player.view.scale") == pytest.approx(factor * scale)
    assert page.value(where) == pytest.approx(pixel)


@pytest.mark.parametrize("page", ["phone"], indirect=True)
def test_on_a_phone_the_controls_fit_and_fingers_tap_drag_and_pinch(page):
    page.touch([page.middle("#play")])
    page.wait_for("player.time > player.data.start")
    page.value("player.setPlaying(false)")
    vehicle, pixel = fetching_vehicle(page)
    page.touch([pixel])
    assert page.text("#vehicle-name") == f"Vehicle {vehicle}"
    assert page.value("document.documentElement.scrollWidth") <= 360
    for control in ("#play", "#time", "#speed", "#agent", "#fit"):
        box = page.box(control)
        assert box["left"] >= 0 and box["right"] <= 360 and box["bottom"] <= 700 and box["width"] > 36

    page.touch([(100, 200)], [(120, 220)], [(140, 260)])
    moved = page.value(f"{PIXEL}(player.run.locate({vehicle}, player.time))")
    assert moved == pytest.approx(np.add(pixel, (40, 60)), abs=1)
    scale = page.value("player.view.scale")
    page.touch([(150, 200), (200, 200)], [(120, 200), (230, 200)], [(100, 200), (250, 200)])
    assert page.value("player.view.scale") == pytest.approx(3 * scale, rel=0.02)
    assert page.text("#vehicle-name") == f"Vehicle {vehicle}"
