"""Figures, tables, resume and benchmarks under the rules for riders, drivers and vehicles."""

import importlib
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ridehail_env
from ridehail_agents import AgentSpec, BatchAgent, Evaluation, NearestAgent, benchmark, evaluate
from ridehail_agents.evaluation.registry import AGENTS
from ridehail_agents.evaluation.runner import Runner
from ridehail_env import RideHailError, StreetRules
from ridehail_env.streets import schedule
from ridehail_env.tasks import Task
from support.street_cities import random_points, random_town

pytestmark = pytest.mark.filterwarnings("ignore:.*With .* vehicles?, ")
EXAMPLES = Path(__file__).parents[3] / "examples"
ENDINGS = ["served", "lost", "too_large", "priced_out", "gave_up"]
PLAIN = random_town(1, "lines", requests=150, days=3).scenario
START, END = (round(3600 * hour) for hour in PLAIN.hours)


def with_bookings(day):
    return replace(day, booked=day.second - 400 * (np.arange(len(day)) % 3 == 0))


TOWN = replace(PLAIN, days={date: with_bookings(day) for date, day in PLAIN.days.items()})


def vehicle_table(count, **columns):
    latitude, longitude = random_points(np.random.default_rng(0), count).T
    return pd.DataFrame({"latitude": latitude, "longitude": longitude, **columns})


class Dear(BatchAgent):
    """It asks one and a half times the usual fare."""

    def act(self, obs):
        action = super().act(obs)
        return action | {"surge": np.full_like(action["surge"], 1.5)}


@pytest.mark.parametrize("give_up", [None, (30, 200)])
@pytest.mark.parametrize("warm_up", [0, 6])
def test_figures_and_tables_agree_with_the_requests(warm_up, give_up):
    rules = StreetRules(objective="income", seats=3, parties=True, book_ahead=300, give_up=give_up, surge=True)
    results = Evaluation(TOWN, Dear, fleet=8, rules=rules, warm_up=warm_up, requests=True, optimum=False).run()
    run = results.runs.iloc[0]
    requests = results.requests
    counts = requests.status.value_counts().reindex(ENDINGS, fill_value=0)
    assert (counts.drop(["gave_up", "lost"]) > 0).all() and (counts["gave_up"] > 0) == bool(give_up)
    assert run[ENDINGS].tolist() == counts.tolist() and run.requests == len(requests) == results.epochs.offered.sum()
    assert results.epochs.reindex(columns=ENDINGS, fill_value=0).sum().tolist() == counts.tolist()
    assert results.zones.served.sum() == run.served

    served = requests[requests.status == "served"]
    km = TOWN.day(run.day).km[served.request]
    fares = TOWN.city.fares
    paid = served.multiplier * (fares.base + fares.per_km * km)
    assert served.multiplier.max() == 1.5 and run.fares == pytest.approx(paid.sum())
    assert run.reward == pytest.approx(paid.sum() - fares.fuel_per_km * km.sum(), rel=1e-5)
    assert results.epochs.income.sum() == pytest.approx(run.reward, rel=1e-5)
    assert run.adi == pytest.approx(run.fares - fares.fuel_per_km * run.total_km)
    assert run.p90_wait_minutes == pytest.approx((served.picked_up - served.released).quantile(0.9) / 60)


def test_km_add_up_to_the_odometers_and_only_moves_are_moving_km():
    results = Evaluation(TOWN, "batch", fleet=30, streets=True, reposition=[False, True], stops=True).run()
    still, moving = results.runs.itertuples()
    odometers = results.stops[~results.stops.reposition].groupby("vehicle").km.max()
    assert still.total_km == pytest.approx(odometers.sum()) and still.moving_km == 0
    assert 0 < moving.moving_km < moving.empty_km < moving.total_km


def test_a_table_of_vehicles_is_the_fleet_and_only_hours_on_duty_count():
    half = (END - START) / 2
    table = vehicle_table(4, shift_start=START / 3600, shift_end=(START + half) / 3600)
    results = Evaluation(TOWN, "nearest", streets=True, vehicles=table, stops=True).run()
    run = results.runs.iloc[0]
    assert run.fleet == 4 and run.hours_on_duty == pytest.approx(4 * half / 3600)
    assert run.earnings_per_hour == pytest.approx(run.adi / run.hours_on_duty)
    stops = results.stops
    on_duty = stops.seconds.clip(upper=START + half)
    loaded = (on_duty.groupby(stops.vehicle).diff(-1).abs() * (stops.load > 0)).sum()
    assert run.utilisation == pytest.approx(loaded / (4 * half))


def test_the_warning_of_a_day_without_rides_names_the_rule_that_caused_it():
    families = replace(TOWN, days={date: replace(day, party=np.full(len(day), 5)) for date, day in TOWN.days.items()})
    with pytest.warns(UserWarning, match="too large for any vehicle"):
        evaluate(families, "nearest", fleet=4, streets=True, parties=True)
    with pytest.warns(UserWarning, match="no vehicle is on duty"):
        evaluate(TOWN, "nearest", streets=True, vehicles=vehicle_table(4, shift_start=12, shift_end=13))


def test_files_and_pairs_sweep_by_repeating_the_flag(command, folder):
    TOWN.save(folder / "town")
    vehicle_table(3).to_csv("=few,old.csv", index=False)
    vehicle_table(5).to_csv("more.csv", index=False)
    sweeps = "--vehicles =few,old.csv --vehicles more.csv --give-up none --give-up 30,200 --range-km 5,50 --chargers 2"
    line = f"evaluate --scenario town --streets --agents nearest --no-optimum --fleet 3 {sweeps}"
    status, printed, errors = command(f"{line} --export-epochs e.csv")
    assert status == 0, errors
    epochs = pd.read_csv("e.csv")
    assert epochs.vehicles.unique().tolist() == ["'=few,old.csv", "more.csv"] and "2 chargers" in printed
    assert (epochs.groupby("give_up").gave_up.sum() > 0).to_dict() == {"30,200": True, "none": False}
    assert command(f"{line} --export-runs more.csv")[0] == 2 and len(pd.read_csv("more.csv")) == 5


@pytest.fixture
def picky(folder):
    """The example's model, in the working folder."""
    (folder / "picky.py").write_text((EXAMPLES / "picky_drivers.py").read_text())
    yield "picky:PickyDrivers"
    sys.modules.pop("picky", None)


def test_the_examples_drivers_refuse_far_pickups(picky):
    assert len((EXAMPLES / "picky_drivers.py").read_text().splitlines()) < 40
    results = Evaluation(TOWN, "nearest", fleet=6, streets=True, model=[None, picky], stops=True).run()
    stops = results.stops
    fetching_km = stops.groupby(["model", "vehicle"]).km.diff()[stops.kind == "pickup"]
    first_pickups = fetching_km.groupby([stops.model, stops.vehicle]).first()
    assert first_pickups[picky].max() <= 1.2 < first_pickups["none"].max()
    assert results.runs.served[1] > 0


def test_a_model_plays_in_workers_and_its_stored_runs_hold_until_it_is_edited(picky, folder, monkeypatch):
    options = {"fleet": 6, "streets": True, "model": picky, "resume": "kept"}
    first = evaluate(TOWN, "nearest", workers=2, **options)
    with monkeypatch.context() as patch:
        patch.setattr(Runner, "run", lambda _, job: pytest.fail(f"{job} was made again"))
        assert evaluate(TOWN, "nearest", **options).served[0] == first.served[0] > 0

    file = folder / "picky.py"
    file.write_text(file.read_text().replace("0.3 + 0.9 *", "-1 - 0 *"))
    importlib.reload(sys.modules["picky"])
    edited = evaluate(TOWN, "nearest", **options)
    assert edited.served[0] == 0 and np.isnan(edited.gain_over_batch[0])  # The yardstick was played again too.


def test_a_model_that_is_missing_is_refused_before_any_run():
    with pytest.raises(RideHailError, match="Cannot import nowhere"):
        Evaluation(TOWN, "nearest", fleet=6, streets=True, model="nowhere:Model")


def test_a_benchmark_with_a_model_has_another_name_and_scale(picky, monkeypatch):
    monkeypatch.setattr("ridehail_agents.evaluation.benchmark.reference.AGENTS", ["nearest", "batch"])
    task = Task.from_scenario("town", TOWN, 6, StreetRules())
    plain = benchmark("nearest", task)
    card = benchmark({"mine": {"town": "nearest"}}, [task, "thin"], model=picky)
    assert card.scores.task.tolist() == ["town+PickyDrivers"] and card.scores.score[0] == 0
    assert card.scores.reward[0] != plain.scores.reward[0]
    assert "not played: thin" in card.notes[0] and "do not compare" in card.notes[1]


class Seer(NearestAgent):
    needs_reroute = True
    sees_day_ahead = True

    def reset(self, seed=None):
        self.saw_ids = False

    def act(self, obs):
        self.saw_ids = "request" in obs
        return super().act(obs)

    def figures(self):
        return {"saw_ids": self.saw_ids}


def test_hindsight_plays_one_seed_with_reroute_and_every_run_is_compared_with_it(monkeypatch):
    monkeypatch.setitem(AGENTS, "hindsight", f"{__name__}:Seer")
    results = Evaluation(TOWN, "batch", fleet=[4, 8], seeds=[0, 1], streets=True, hindsight=True).run()
    runs = results.runs
    assert runs.agent.tolist() == ["batch", "batch", "hindsight"] * 2
    planned = runs[runs.agent == "hindsight"].set_index("fleet")
    assert runs.share_of_hindsight.tolist() == (runs.reward / runs.fleet.map(planned.reward)).tolist()
    assert planned.saw_ids.all() and planned.sees_day_ahead.all() and "reroute" not in results.description()["rules"]


@pytest.mark.parametrize(("figures", "message"), [({"served": 1}, "already"), ({"a": "b"}, "numbers"), (1, "dict")])
def test_an_agents_figures_cannot_replace_the_evaluators(figures, message):
    agent = type("Boaster", (NearestAgent,), {"figures": lambda _: figures})
    with pytest.raises(RideHailError, match=message):
        evaluate(TOWN, agent, fleet=4, streets=True)


def test_batch_with_other_settings_is_compared_with_plain_batch():
    options = {"fleet": 30, "streets": True, "reposition": True, "objective": "income"}
    plain = evaluate(TOWN, "batch", **options).reward[0]
    run = evaluate(TOWN, AgentSpec("batch", BatchAgent, {"moves": "needed"}), **options).iloc[0]
    assert run.reward != plain and run.gain_over_batch == pytest.approx(run.reward / plain - 1)


def test_a_fresh_day_with_too_many_bookings_is_cut_to_the_slots(monkeypatch):
    rules = StreetRules(book_ahead=300, patience=1, surge=True, objective="income", parties=True, give_up=(30, 200))
    env = ridehail_env.make(task=Task.from_scenario("town", TOWN, 4, rules))
    assert env.reset(seed=0)[1]["left_out"] == 0
    day = TOWN.day(TOWN.dates[0])
    crowded = day[np.arange(len(day)).repeat(5)]
    monkeypatch.setattr(type(env.unwrapped.task), "training_day", lambda *_: (0, crowded))
    with pytest.warns(UserWarning, match="left out"):
        observation, _ = env.reset(seed=0)
    world = env.unwrapped
    assert observation in env.observation_space
    assert schedule.most_open_requests(TOWN, [world.simulator.requests], rules) == len(observation["km"])
