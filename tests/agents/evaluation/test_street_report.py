"""The street report answers a planner's questions with the figures of the runs."""

import json
import re
from html import unescape

import numpy as np
import pytest

from ridehail_agents import Evaluation, size_fleet
from ridehail_agents.evaluation.report import report_html
from ridehail_agents.evaluation.report.areas import OUTSIDE, read_areas
from ridehail_agents.evaluation.report.service import Outcomes
from ridehail_agents.evaluation.report.street_maps import StreetMaps
from ridehail_env import RideHailError
from ridehail_env.drawing.scales import Scale
from support.helpers import random_scenario
from support.street_cities import EAST, NORTH, SOUTH, WEST, random_town

pytestmark = pytest.mark.filterwarnings("ignore:.*With .* vehicles")

MARKUP = "<i>{{ 7*7 }} & 東京"
MIDDLE = (WEST + EAST) / 2


@pytest.fixture(autouse=True)
def small_maps(monkeypatch):
    monkeypatch.setattr("ridehail_agents.evaluation.report.street_maps.WIDTH", 400)
    monkeypatch.setattr("ridehail_agents.evaluation.report.street_maps.HEIGHTS", (200, 500))


def ring(west, east, south=SOUTH, north=NORTH):
    return [[west, south], [east, south], [east, north], [west, north], [west, south]]


def areas_file(folder, *features):
    """A GeoJSON file of polygons, each given as its properties and its rings."""
    pytest.importorskip("pyogrio")
    listed = [
        {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": rings}}
        for properties, rings in features
    ]
    (folder / "areas.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return folder / "areas.geojson"


def table(page, kind):
    """The rows of the first table of this class, each by its headings."""
    head, body = re.search(f'class="[^"]*{kind}">\\s*<thead>(.*?)<tbody>(.*?)</tbody>', page, re.S).groups()
    headings = re.findall("<th.*?>(.*?)</th>", head)
    rows = [re.findall("<td.*?>(.*?)</td>", row, re.S) for row in body.split("</tr>")[:-1]]
    return [dict(zip(headings, (unescape(re.sub("<.*?>", "", cell)) for cell in row), strict=True)) for row in rows]


def evaluated(**options):
    town = random_town(0, "roads", requests=150).scenario
    return Evaluation(town, "batch", **{"streets": True, "fleet": 12, "requests": True, **options}).run()


def test_the_questions_are_answered_in_order_with_the_figures_of_the_runs():
    results = evaluated(fleet=[6, 12], reposition=True)
    page = report_html(results, "")
    assert re.findall('<h2 id="(.*?)"', page) == ["service", "where", "distance", "earnings", "dispatchers", "made"]
    run = results.runs.iloc[1]
    assert table(page, "service")[1]["90th percentile wait, min"] == f"{run.p90_wait_minutes:.1f}"
    assert table(page, "distance")[1]["with a rider"] == f"{run.total_km - run.empty_km:,.0f}"
    assert table(page, "distance")[1]["of which moving"] == f"{run.moving_km:,.0f}"
    assert table(page, "earnings")[1]["earnings an hour on duty"] == f"{run.earnings_per_hour:,.2f}"
    assert "A ride pays 2.5 plus 1.26 for each km" in page
    by_clock = table(page, "hours")
    assert sum(float(row["not served"]) for row in by_clock) == 150 - results.runs.served[0]


def test_each_area_has_the_service_of_its_own_pickups_and_its_name_stays_text(tmp_path):
    file = areas_file(tmp_path, ({"id": "a1", "name": MARKUP}, [ring(WEST, MIDDLE)]))
    results = evaluated()
    page = report_html(results, "", file)
    west = results.requests[results.requests.pickup_longitude < MIDDLE]
    waits = (west.picked_up - west.released).dropna() / 60
    rows = {row.pop("area"): list(row.values()) for row in table(page, "areas")}
    assert rows.keys() == {MARKUP, "Outside every area"}
    counts = [f"{len(west):.1f}", f"{len(west) - len(waits):.1f}", f"{len(waits) / len(west):.1%}"]
    assert rows[MARKUP] == [*counts, f"{waits.mean():.1f}", f"{waits.quantile(0.9):.1f}"]
    assert "<i>" not in page
    assert unescape(re.search("<text.*?>(.*?)</text>", page)[1]) == MARKUP


def test_a_map_shows_each_value_where_its_pickups_are(tmp_path, monkeypatch):
    monkeypatch.setattr("ridehail_agents.evaluation.report.street_maps.png", np.asarray)
    areas = read_areas(areas_file(tmp_path, ({"name": "North-west"}, [ring(WEST, MIDDLE, (SOUTH + NORTH) / 2)])))
    pickups = np.repeat([(NORTH - 0.002, WEST + 0.002), (SOUTH, EAST)], 10, axis=0)
    outcomes = Outcomes(1, 1, np.zeros(20), pickups, np.repeat([1.0, 9.0], 10))
    maps = StreetMaps(random_town(1, "lines").scenario, pickups, areas)
    scale = Scale.of([0, 5], "BuPu")

    def quarters(image, colour):
        return set(map(tuple, (2 * np.argwhere((image == colour).all(axis=2)) // image.shape[:2]).tolist()))

    by_square = maps.of_squares(outcomes.by(maps.squares(pickups)), "mean_wait_minutes", scale)
    assert [quarters(by_square, colour) for colour in scale.colours] == [{(0, 0)}, {(1, 1)}]
    by_area = maps.of_areas(outcomes.by(areas.locate(pickups)), "mean_wait_minutes", scale)
    assert [quarters(by_area, colour) for colour in scale.colours] == [{(0, 0)}, set()]


def test_holes_are_outside_and_shapes_of_one_name_are_one_area(tmp_path):
    features = [
        ({"nhood": "Ring", "code": "x1"}, [ring(0, 3, 0, 3), ring(1, 2, 1, 2)]),
        ({"nhood": None, "code": "x2"}, [ring(4, 5, 0, 1)]),
        ({"nhood": "Ring", "code": "x3"}, [ring(6, 7, 0, 1)]),
    ]
    areas = read_areas(areas_file(tmp_path, *features))
    assert areas.names == ["Ring", "Area 2"]
    assert areas.locate(np.array([(0.5, 6.5), (1.5, 1.5), (0.5, 4.5), (2.5, 0.5)])).tolist() == [0, OUTSIDE, 1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("not json", "cannot be read as areas"),
        ('{"type": "Point", "coordinates": [10, 50]}', "holds no polygons"),
        (json.dumps({"type": "Polygon", "coordinates": [ring(5e5, 6e5)]}), "not longitudes and latitudes"),
    ],
)
def test_a_file_that_holds_no_areas_is_refused(tmp_path, text, message):
    areas_file(tmp_path).write_text(text)
    with pytest.raises(RideHailError, match=message):
        read_areas(tmp_path / "areas.geojson")


def test_areas_of_another_city_are_warned_of(tmp_path):
    file = areas_file(tmp_path, ({"name": "Far"}, [ring(0, 1)]))
    assert "No pickup lies in any area of areas.geojson" in report_html(evaluated(), "", file)


def test_a_sweep_has_a_row_for_each_variant_and_says_why_requests_were_not_served():
    results = evaluated(demand=[1, 1.3], seats=[1, 4], parties=True, give_up=(30, 200))
    rows = table(report_html(results, ""), "unserved")
    assert [row["dispatcher"] for row in rows] == results.labels
    assert [int(row["gave up waiting"]) for row in rows] == results.runs.gave_up.tolist()
    assert [int(row["party too large"]) for row in rows] == results.runs.too_large.tolist()


def test_a_sweep_in_zones_has_a_section_for_each_variant_with_its_own_yardstick():
    page = report_html(Evaluation(random_scenario(0), "gd", fleet=4, patience=[0, 1]).run(), "")
    assert re.findall("<h2>(.*?)</h2>", page) == ["4 vehicles, patience=0", "4 vehicles, patience=1"]
    assert re.findall("<th>share of the (.*?)</th>", page) == ["optimum", "bound"]


@pytest.mark.parametrize("options", [{"fleet": 0}, {"requests": False}])
def test_a_report_is_made_without_vehicles_and_without_the_table_of_requests(options):
    page = report_html(evaluated(**options), "")
    assert "data:image/png" in page
    assert not re.search(r">\s*nan", page)


def test_the_report_of_a_search_opens_with_its_answer_and_maps_that_fleet_alone(tmp_path):
    sizing = size_fleet(random_town(1, "lines", requests=120).scenario, 0.9)
    sizing.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert page.index(sizing.answer) < page.index("<h2")
    assert re.findall('<section id="fleet-(.*?)"', page) == [str(sizing.fleet)]
    assert len(table(page, "service")) == len(sizing.runs)
