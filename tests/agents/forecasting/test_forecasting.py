import sys

import numpy as np
import pytest
import torch
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from ridehail_agents.forecasting import (
    ARIMAForecaster,
    Counts,
    LastValueForecaster,
    SlotMeanForecaster,
    TGNetForecaster,
    arima,
    forecast_errors,
)
from ridehail_env import RideHailError
from ridehail_env.plumbing.progress import reporting_to
from support.helpers import random_scenario, scenario_of


def scenario_with(counts):
    """(days, epochs, zones) requests, each bound for the next zone."""
    _, epochs, zones = counts.shape
    starts = [np.repeat(np.argwhere(day), day[day > 0], axis=0) for day in counts]
    rows = [np.column_stack([day, (day[:, 1] + 1) % zones]) for day in starts]
    return scenario_of(np.full((zones, zones), 2), rows, epochs)


@pytest.fixture(scope="module")
def planted():
    """Zone 0 has a sharp daily peak, zone 1 a level of its own each day, and zone 2 hardly a request."""
    rng = np.random.default_rng(0)
    rate = np.full((12, 48, 3), 0.03)
    rate[:, :, 0] = np.where((np.arange(48) >= 18) & (np.arange(48) < 30), 60, 10)
    rate[:, :, 1] = np.array([20, 45, 10, 30, 60, 15, 50, 35, 25, 55, 12, 52])[:, None]
    return *scenario_with(rng.poisson(rate)).split(["2016-02-11", "2016-02-12"]), rate[10:]


@pytest.mark.parametrize("kind", [ARIMAForecaster, lambda *fit: TGNetForecaster(*fit, passes=4)], ids=["arima", "net"])
def test_the_models_foresee_a_daily_peak_and_follow_todays_level(planted, kind):
    history, test, rates = planted
    model = kind(history, 3)
    for date, rate in zip(test.dates, rates, strict=True):
        day = Counts.of(test, date)
        assert model.forecast(day.until(17))[0] > 120  # It was 30, and will be 180.
        assert model.forecast(day.until(29))[0] < 60  # It was 180, and will be 30.
        assert model.forecast(day.until(40))[1] == pytest.approx(3 * rate[0, 1], abs=25)  # 36, then 156
    for naive in (LastValueForecaster, SlotMeanForecaster):
        assert forecast_errors(model, test, 3)["rmse"] < 0.7 * forecast_errors(naive(history, 3), test, 3)["rmse"]


def test_a_sparse_zone_gets_its_same_slot_mean_whatever_today_brings(planted):
    history, test, _ = planted
    model, today = ARIMAForecaster(history, 3), Counts.of(test, test.dates[0]).until(20)
    usual, surge = model.forecast(today), model.forecast(Counts(today.weekday, today.pickups + 50, today.dropoffs))
    assert 0 <= surge[2] == usual[2] < 0.5
    assert surge[1] > usual[1] + 100


def test_arima_recovers_planted_coefficients():
    ar, ma = arima.best_model(lfilter([1, -0.5], [1, -0.9], np.random.default_rng(0).normal(size=3000)))
    assert lfilter(ma, ar, np.eye(1, 6)[0]) == pytest.approx([1, *(0.4 * 0.9 ** np.arange(5))], abs=0.04)


@pytest.mark.parametrize(
    ("order", "parameters", "ar", "ma"),
    [((2, 0, 1), [0.7, 0.2, -0.6, 1], [1, -0.7, -0.2], [1, -0.6]), ((0, 1, 1), [-0.7, 1], [1, -1], [1, -0.7])],
)
def test_the_lag_weights_give_statsmodels_own_forecast(order, parameters, ar, ma):
    series = np.random.default_rng(0).normal(size=100).cumsum()
    theirs = ARIMA(series, order=order, trend="n").filter(parameters).forecast(3).sum()
    assert arima.lag_weights(np.array(ar), np.array(ma), 3, 100) @ series[::-1] == pytest.approx(theirs)


def test_the_naive_forecasts_and_their_errors_by_hand():
    counts = np.zeros((3, 4, 2), int)
    counts[:, :, 0] = [[0, 2, 4, 6], [0, 4, 4, 2], [1, 3, 5, 7]]
    history, test = scenario_with(counts).split()
    assert forecast_errors(SlotMeanForecaster(history, 2), test, 2) == {"rmse": np.sqrt(8.5), "mae": 2.5}
    assert forecast_errors(LastValueForecaster(history, 2), test, 2) == {"rmse": np.sqrt(50), "mae": 7}


@pytest.mark.usefixtures("brief_training")
def test_tgnets_training_inputs_hold_nothing_later_than_their_epoch():
    history = random_scenario(0, epochs=40, requests=500)
    network, day = TGNetForecaster(history, 3)._network, Counts.of(history, history.dates[0])
    together, _ = network.inputs(day, np.arange(40))
    for epoch in range(40):
        assert torch.equal(together[:, epoch], network.inputs(day.until(epoch), np.array([epoch]))[0][:, 0])


@pytest.mark.usefixtures("brief_training")
@pytest.mark.parametrize("kind", [ARIMAForecaster, TGNetForecaster])
def test_a_fit_shows_progress_and_is_made_once_for_each_history(kind):
    def fit(seed):
        history, reports = random_scenario(seed, zones=2), []
        with reporting_to(lambda *report: reports.append(report)):
            return kind(history, 3).forecast(Counts.of(history, history.dates[0]).until(5)).tolist(), bool(reports)

    (first, fitted), again, other = fit(0), fit(0), fit(1)
    assert fitted
    assert again == (first, False)
    assert other[1]


@pytest.mark.usefixtures("brief_training")
def test_tgnet_depends_on_its_seed_alone_and_leaves_torch_as_it_was(monkeypatch, tmp_path):
    history, forecasts = random_scenario(0), []
    for number, seed in enumerate([0, 0, 1]):
        monkeypatch.setenv("RIDEHAIL_CACHE", str(tmp_path / str(number)))
        state, threads = torch.manual_seed(number).get_state(), torch.get_num_threads()
        forecasts.append(TGNetForecaster(history, 3, seed=seed).forecast(Counts.of(history, "2016-02-01")).tolist())
        assert torch.equal(torch.get_rng_state(), state)
        assert torch.get_num_threads() == threads
    assert forecasts[0] == forecasts[1] != forecasts[2]


@pytest.mark.usefixtures("brief_training")
def test_training_stops_early_when_the_validation_error_does_not_fall():
    passes = []
    with reporting_to(lambda _, done, total: passes.append(done)):
        TGNetForecaster(random_scenario(0), 3, passes=500)
    assert 3 <= max(passes) < 100


def test_without_torch_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(RideHailError, match=r"\[rl\]"):
        TGNetForecaster(random_scenario(0), 3)
