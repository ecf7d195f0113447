"""ARIMA for each zone, after Moreira-Matias et al. (2013)."""

import contextlib
import warnings

import numpy as np

from ridehail_agents.common.cache import Arrays, cached
from ridehail_agents.common.protocol import need_history
from ridehail_agents.forecasting.forecaster import Counts
from ridehail_agents.forecasting.naive import next_stage
from ridehail_agents.history.samples import alike_dates
from ridehail_env import Scenario
from ridehail_env.plumbing.arrays import FloatArray
from ridehail_env.plumbing.progress import report
from ridehail_env.scenario import is_weekend, weekday

ORDERS = ((1, 0, 0), (1, 0, 1), (2, 0, 1), (0, 1, 1))  # (p, d, q), chosen among by AIC
TERMS = 3  # coefficients of the longest lag polynomial among those
PROFILE_DAYS = 56  # The same-slot mean is taken over the latest so many days.
WINDOW_DAYS = 14  # The coefficients are fitted on the latest so many days.
SMOOTHING = 3  # The same-slot mean is averaged over this many epochs.
SPARSE = 0.1  # A zone with fewer requests an epoch gets no model.
SHORTEST = 30  # With fewer epochs of history, no zone gets a model.


class ARIMAForecaster:
    """A zone's demand is its same-slot mean, which is the seasonal part, plus a deviation that follows an ARIMA.

    statsmodels fits the coefficients on history. Each forecast conditions on all of today's deviations so far,
    and takes those before the day as 0. A zone that is too sparse to fit is forecast by its same-slot mean.
    """

    def __init__(self, history: Scenario, stage: int) -> None:
        need_history("arima", history)
        self._stage = stage
        history = history.select(history.dates[-PROFILE_DAYS:])
        fitted = cached("arima", history, {"format": 1}, lambda: _fit(history))
        self._profile = {False: fitted["weekday"], True: fitted["weekend"]}
        polynomials = zip(fitted["ar"], fitted["ma"], strict=True)
        self._weights = np.column_stack([lag_weights(ar, ma, stage, history.epochs) for ar, ma in polynomials])

    def forecast(self, today: Counts) -> FloatArray:
        profile = self._profile[is_weekend(today.weekday)]
        seen = len(today.pickups)
        deviation = (self._weights[:seen] * (today.pickups - profile[:seen])[::-1]).sum(axis=0)
        demand: FloatArray = (next_stage(profile, today.epoch, self._stage) + deviation).clip(0)
        return demand


def lag_weights(ar: FloatArray, ma: FloatArray, stage: int, lags: int) -> FloatArray:
    """(lags,) what each past value, the latest first, adds to the model's forecast of the next `stage` values' sum."""
    from scipy.signal import lfilter

    impulse = np.eye(1, lags + stage)[0]
    response = np.cumsum(lfilter(ma, ar, impulse))
    return np.asarray(lfilter(ar, ma, response[stage:] - response[:-stage]))


def best_model(series: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The AR and MA lag polynomials, differencing included, of the order with the least AIC; or of white noise."""
    from statsmodels.tsa.arima.model import ARIMA

    least_aic = np.inf
    ar = ma = np.ones(1)  # white noise
    for order in ORDERS if series.any() else ():
        # statsmodels warns of poor starting values and stalled searches. Such a fit loses on AIC anyway.
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            model = ARIMA(series, order=order, trend="n", concentrate_scale=True)
            # Differencing uses up the first value. Every order skips it, so that the AICs can be compared.
            model.loglikelihood_burn = 1
            fit = model.fit(cov_type="none", low_memory=True)
            if fit.aic < least_aic:
                least_aic = fit.aic
                ar = np.convolve(fit.polynomial_ar, [1, -order[1]])
                ma = fit.polynomial_ma
    return np.pad(ar, (0, TERMS))[:TERMS], np.pad(ma, (0, TERMS))[:TERMS]


def _fit(history: Scenario) -> Arrays:
    from scipy.ndimage import uniform_filter1d

    pickups = {date: Counts.of(history, date).pickups for date in history.dates}

    def profile(days: Scenario, weekend: bool) -> FloatArray:
        dates = alike_dates(days, weekend)
        return np.asarray(uniform_filter1d(sum(pickups[date] / len(dates) for date in dates), SMOOTHING, axis=0))

    def deviations(date: str) -> FloatArray:
        """A day's pickups less the other days' same-slot mean. A lone day is compared with its own mean."""
        others = history.select(other for other in history.dates if other != date)
        usual = profile(others, is_weekend(weekday(date))) if others.days else pickups[date].mean(0)
        return np.asarray(pickups[date] - usual)

    window = history.select(history.dates[-WINDOW_DAYS:])
    series = np.concatenate([deviations(date) for date in window.dates])
    busy = np.flatnonzero((window.pickups >= SPARSE * len(series)) & (len(series) >= SHORTEST))
    ar, ma = np.tile(np.eye(1, TERMS), (2, history.city.zones, 1))  # Every zone begins as white noise.
    for done, zone in enumerate(busy):
        report("Fitting ARIMA models", done, len(busy))
        ar[zone], ma[zone] = best_model(series[:, zone])
    return {"weekday": profile(history, False), "weekend": profile(history, True), "ar": ar, "ma": ma}
