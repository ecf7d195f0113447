"""How far forecasts are from the actual demand."""

import numpy as np

from ridehail_agents.forecasting.forecaster import Counts, Forecaster, checked_forecast
from ridehail_env import RideHailError, Scenario
from ridehail_env.plumbing.errors import whole_number
from ridehail_env.plumbing.progress import report


def forecast_errors(forecaster: Forecaster, test: Scenario, stage: int) -> dict[str, float]:
    """`rmse` and `mae`, in requests a zone and stage, over every whole stage of the `test` days.

    Zones where no request starts on those days are left out.
    """
    used = test.pickups > 0
    errors = []
    if whole_number("stage", stage, 1) >= test.epochs or not used.any():
        raise RideHailError(f"{test.label} has no stage of {stage} epochs to score. Use more days or longer hours.")
    for done, date in enumerate(test.dates):
        report("Scoring forecasts", done, len(test.days))
        day = Counts.of(test, date)
        for epoch in range(test.epochs - stage):
            actual = day.pickups[epoch + 1 : epoch + 1 + stage].sum(axis=0)
            errors.append((checked_forecast(forecaster, day.until(epoch)) - actual)[used])
    return {"rmse": float(np.sqrt(np.square(errors).mean())), "mae": float(np.abs(errors).mean())}
