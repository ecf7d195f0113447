"""Forecasts of each zone's demand, for the two-stage agents."""

from ridehail_agents.forecasting.accuracy import forecast_errors
from ridehail_agents.forecasting.arima import ARIMAForecaster
from ridehail_agents.forecasting.forecaster import Counts, Forecaster
from ridehail_agents.forecasting.naive import LastValueForecaster, SlotMeanForecaster
from ridehail_agents.forecasting.tgnet import TGNetForecaster
from ridehail_env.plumbing.aliases import keep_old_paths

__all__ = [
    "ARIMAForecaster",
    "Counts",
    "Forecaster",
    "LastValueForecaster",
    "SlotMeanForecaster",
    "TGNetForecaster",
    "forecast_errors",
]
keep_old_paths(__name__)
