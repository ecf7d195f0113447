"""What each later rule does, on days small enough to work out by hand. The audit checks their random mixes."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

from ridehail_env import RideHailError, StreetRules
from ridehail_env.streets import Dispatch, Stop
from ridehail_env.streets.ledger import StreetLedger
from support.one_street import CITY, EIGHT, at, street
from support.street_cities import random_points, random_town


def table(*kms, **columns):
    latitude, longitude = at(*kms).T
    return {"latitude": latitude, "longitude": longitude, **columns}


def charger(*kms, plugs=2, km_per_hour=60):
    return table(*kms, plugs=[plugs] * len(kms), km_per_hour=[km_per_hour] * len(kms))


def played(env, decide=Dispatch.first_come):
    """The requests and stops, with times in seconds after eight, and the steps' rewards and infos."""
    obs, over, steps = env.reset(seed=0)[0], False, []
    while not over:
        assert obs in env.observation_space
        dispatch = env.dispatch(obs)
        decide(dispatch)
        assert dispatch.action() in env.action_space
        obs, reward, over, _, info = env.step(dispatch.action())
        assert env.simulator.vehicle_rewards().sum() == pytest.approx(reward)
        steps.append({**info, "reward": reward})
    ledger = StreetLedger(env.simulator)
    requests, stops = pd.DataFrame(ledger.requests()), pd.DataFrame(ledger.stops())
    requests[["offered", "assigned", "picked_up", "dropped_off", "left"]] -= EIGHT
    stops["seconds"] -= EIGHT
    return requests, stops, pd.DataFrame(steps)


def about(*seconds):
    return pytest.approx(seconds, abs=2, nan_ok=True)


def test_seats_count_people_and_a_party_that_fits_nowhere_is_counted_apart():
    env = street([(0, 0, 5)] * 4, party=[3, 5, 2, 1], seats=4, parties=True)
    requests, stops, steps = played(env)
    assert requests["status"].tolist() == ["served", "too_large", "lost", "served"]
    assert (stops["load"].max(), steps["too_large"].sum()) == (4, 1)


def test_a_booking_is_offered_early_stays_open_and_is_waited_for():
    rides, booked = [(1200, 5, 6)], [-5000]
    assert played(street(rides, booked=booked))[0]["status"].tolist() == ["lost"]
    (request,) = played(street(rides, booked=booked, book_ahead=900))[0].itertuples()
    assert (request.offered, request.assigned, request.picked_up) == (300, 300, 1200)
    late = played(street(rides, (5,), booked=booked, book_ahead=900), lambda d: d.epoch == 20 and d.first_come())
    assert late[0]["picked_up"].tolist() == [1200]


@pytest.mark.parametrize(("max_detour", "served"), [(0.39, 1), (0.42, 2)])
@pytest.mark.parametrize("second_asks", [0, 60])
def test_a_detour_is_limited_for_riders_aboard_and_waiting(max_detour, served, second_asks):
    """The first ride takes 500 s. The second rider goes 1 km back along it, which adds 200 s."""
    env = street([(0, 0, 5), (second_asks, 2, 1)], seats=2, max_detour=max_detour)
    assert (played(env)[0]["status"] == "served").sum() == served


def test_no_pickup_falls_outside_a_shift_and_a_ride_under_way_is_finished():
    vehicles = table(0, shift_start=["08:40"], shift_end=["08:10"])
    env = street([(540, 0, 2), (720, 2, 3), (1200, 2, 3), (2280, 2, 3)], vehicles=vehicles)
    requests, _, _ = played(env)
    assert requests["picked_up"].tolist() == about(540, np.nan, np.nan, 2400)
    assert requests["dropped_off"][0] > 600
    assert StreetLedger(env.simulator).duty_seconds(EIGHT, EIGHT + 3600).tolist() == [1800]


def test_a_rider_leaves_at_the_second_of_the_limit_and_reward_comes_at_the_pickup():
    env = street([(0, 2, 3), (600, 2.5, 3), (3599, 3.5, 4)], give_up=(150, 150))
    requests, stops, steps = played(env)
    assert requests["status"].tolist() == ["gave_up", "served", "served"]
    assert requests["left"][0] == 150
    assert requests["picked_up"][1:].tolist() == about(700, 3650)  # The vehicle stopped at 1.5 km.
    assert steps.index[steps["reward"] > 0].tolist() == [11, 60]
    assert (steps["assigned"].sum(), steps["gave_up"].sum(), len(stops)) == (3, 1, 5)
    assert (env.simulator.served_at >= 0).tolist() == [False, True, True]


def test_surge_raises_the_next_epochs_fares_and_prices_riders_out():
    def double_once(dispatch):
        dispatch.first_come().surge[:] = 2 if dispatch.epoch == 0 else 1

    env = street([(30, 0, 1)] * 400 + [(90, 0, 1)] * 10, (0,) * 410, surge=True, objective="income")
    requests, _, steps = played(env, double_once)
    usual = CITY.fares.base + CITY.fares.per_km
    assert requests["fare"].tolist() == pytest.approx([2 * usual] * 400 + [usual] * 10, rel=1e-3)
    assert 170 < steps["priced_out"].sum() == (requests["status"][:400] == "priced_out").sum() < 230
    served = requests[requests["status"] == "served"]
    assert steps["reward"].sum() == pytest.approx((served["fare"] - CITY.fares.fuel_per_km).sum(), rel=1e-3)


def test_no_offer_leaves_a_vehicle_unable_to_reach_a_charger():
    env = street([(0, 0, 5), (0, 0, 4)], range_km=10, chargers=charger(0))
    assert played(env)[0]["status"].tolist() == ["lost", "served"]


def test_vehicles_queue_at_a_charger_in_order_of_arrival():
    vehicles = table(1, 0.5, range_km=[10, 10], charge=[0.15, 0.15])
    env = street([(300, 0, 1), (900, 0, 1)], vehicles=vehicles, chargers=charger(0, plugs=1))
    requests, stops, steps = played(env)
    charging = stops[stops["kind"].isin(["plug", "unplug"])]
    assert charging["seconds"].tolist() == about(590, 1160, 50, 590)
    assert requests["vehicle"].tolist() == [-1, 1]
    assert steps["charging"].max() == 2
    assert env.simulator.vehicles["range_km"].tolist() == pytest.approx([10, 9], abs=0.01)


def test_a_vehicle_can_be_called_away_from_its_charger():
    def leave_after_five_minutes(dispatch):
        dispatch.charge = np.array([{0: 0, 5: -2}.get(dispatch.epoch, -1)], np.int32)

    vehicles = table(0, range_km=[100], charge=[0.1])
    env = street([(0, 0, 1)], vehicles=vehicles, chargers=charger(0))
    assert played(env, leave_after_five_minutes)[1]["seconds"].tolist() == [0, 0, 300]
    assert env.simulator.vehicles["range_km"].tolist() == pytest.approx([15])


class NearPickups:
    def accepts(self, assignments):
        return assignments.pickup_km < 1


class MinutesOfWait:
    def reward(self, step):
        return step.reward - step.served.expected_wait.sum() / 60


def test_ones_own_models_decide_for_drivers_and_set_the_reward():
    env = street([(0, 2, 3), (60, 0.6, 3)], model=[NearPickups, MinutesOfWait])
    requests, _, steps = played(env)
    assert requests["status"].tolist() == ["lost", "served"]
    assert (steps["declined"].sum(), steps["reward"].sum()) == pytest.approx((1, 0), abs=0.04)


@pytest.mark.parametrize("answer", [True, [True, True], [np.nan], "yes"])
def test_a_model_with_a_wrong_answer_is_named(answer):
    class Sloppy:
        def books(self, riders):
            return answer

    with pytest.raises(RideHailError, match=r"Sloppy\.books must return one value for each of the 1"):
        played(street([(0, 0, 1)], model=Sloppy))


def test_routes_take_a_waiting_rider_from_another_vehicle_and_wait_at_places():
    def decide(dispatch):
        if dispatch.epoch == 0:
            dispatch.accept([0], [0])
            place = dispatch.travel.places(at(1.5))[0]
            assert dispatch.set_routes({1: [Stop.wait(place, dispatch.now + 100)]})
        if dispatch.epoch == 1:
            assert dispatch.set_routes({1: dispatch.route(1) + dispatch.route(0)})
            assert dispatch.route(0) == []

    requests, _, steps = played(street([(0, 2, 3)], (0, 1), reroute=True), decide)
    assert (requests["vehicle"][0], requests["picked_up"][0]) == about(1, 150)
    assert (steps["served"].sum(), steps["refused"].sum()) == (1, 0)


PICK, DROP = Stop.pickup, Stop.dropoff


@pytest.mark.parametrize(
    "routes",
    [
        {0: [DROP(0)]},  # A waiting rider is left without a vehicle,
        {0: [PICK(1), DROP(1)]},  # or one who is aboard.
        {0: [PICK(1), DROP(1)], 1: [DROP(0)]},  # A rider changes vehicles on the way.
        {0: [DROP(1), PICK(1), DROP(0)]},
        {0: [PICK(1), DROP(0)], 1: [DROP(1)]},
        {0: [PICK(1), DROP(1), DROP(0)], 1: [PICK(1), DROP(1)]},
        {0: [DROP(0), PICK(1), DROP(1)]},  # The pickup is late.
        {0: [PICK(1), PICK(2), DROP(1), DROP(2), DROP(0)]},  # There are too few seats.
        {1: [PICK(2)]},
        {1: [PICK(3), DROP(3)]},  # It is still to come.
        {1: [PICK(2), DROP(2)], 0: []},  # One route is sound, and one is not.
    ],
)
def test_routes_that_break_a_promise_are_refused_whole(routes):
    def step_with(routes):
        env = street([(0, 0, 5), (0, 2, 3), (60, 2, 3), (120, 2, 3)], (0, 2), seats=2, reroute=True)
        env.reset(seed=0)
        obs = env.step({"assign": [(0, 0), (1, 0)]})[0]
        rows = [
            (vehicle, stop.kind, stop.request, 0, 0, 0, 0)
            for vehicle in routes
            for stop in routes[vehicle] or [Stop(0)]
        ]
        assert env.dispatch(obs).set_routes(routes) == (not routes)
        obs, *_, info = env.step({"routes": rows})
        return obs, info["refused"]

    after, refused = step_with(routes)
    np.testing.assert_equal((after, refused), (step_with({})[0], 1))


def all_rules(seed):
    rng = np.random.default_rng(seed)
    town = random_town(seed, requests=150, objective="income", reposition=True, max_wait=400, max_delay=600)
    days = {
        date: replace(day, booked=day.second - rng.integers(2, size=len(day)) * rng.integers(900, size=len(day)))
        for date, day in town.scenario.days.items()
    }
    latitude, longitude = random_points(rng, 12).T
    minutes = round(60 * town.scenario.hours[0]) + np.array([rng.permutation(18)[:2] for _ in range(12)]).T
    hours = [[f"{minute // 60}:{minute % 60:02}" for minute in row] for row in minutes]
    vehicles = {"latitude": latitude, "longitude": longitude, "seats": rng.integers(1, 5, 12)}
    vehicles |= {"shift_start": hours[0], "shift_end": hours[1], "charge": rng.uniform(0.1, 1, 12)}
    later = {"parties": True, "book_ahead": 300, "max_detour": 0.6, "give_up": (100, 500), "surge": True}
    later |= {"vehicles": vehicles, "range_km": 15, "chargers": 2, "reroute": True}
    return replace(town, scenario=replace(town.scenario, days=days)).env(fleet=12, **later)


@pytest.mark.parametrize("seed", range(8))
def test_under_all_rules_a_dispatch_plans_exactly_as_the_env_does(seed):
    env = all_rules(seed)

    def decide(dispatch):
        of_state = Dispatch.of_state(env.simulator)
        for each in (dispatch, of_state):
            each.match(lambda offers: 1 - offers.added / 1e4).surge[:] = 1.5
        np.testing.assert_equal(dispatch.action(), of_state.action())

    requests, _, steps = played(env, decide)
    assert steps["refused"].sum() == 0
    assert steps["served"].sum() == (requests["status"] == "served").sum() > 0
    assert set(requests["status"]) <= {"served", "lost", "too_large", "priced_out", "gave_up"}


@pytest.mark.parametrize("seed", [0, 1])
def test_gymnasiums_checker_passes_under_all_rules(seed):
    with pytest.warns(UserWarning, match="symmetric and normalized"):  # Fare multipliers run from 1 to 3.
        check_env(all_rules(seed), skip_render_check=True)


def test_all_rules_are_stored_and_read_back():
    rules = replace(all_rules(0).rules, model="my_module:MyModel", chargers=charger(0, 1))
    assert StreetRules(**json.loads(json.dumps(rules.stored()))) == rules
    assert list(StreetRules(seats=4).stored()) == list(vars(StreetRules()))[:7]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"give_up": (300, 100)}, "smaller number first"),
        ({"give_up": 100}, "two numbers"),
        ({"max_detour": float("nan")}, "max_detour must be a number"),
        ({"chargers": 3}, "Add --range-km"),
        ({"vehicles": 300}, "give fleet=300"),
        ({"model": "picky.py"}, "my_module:MyModel"),
        ({"model": "no_such_module:Model"}, "Cannot import"),
        ({"model": dict}, "does nothing"),
        ({"range_km": 9, "chargers": charger(-200)}, "km from"),
    ],
)
def test_a_bad_rule_is_refused_with_its_mend(rules, message):
    with pytest.raises(RideHailError, match=message):
        street([(0, 0, 1)], **rules)
