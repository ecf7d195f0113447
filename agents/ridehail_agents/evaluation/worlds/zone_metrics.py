"""What is measured on a day in zones."""

import numpy as np

from ridehail_agents.evaluation.metrics import Columns, Run, by_zone, income_spread, ratio, rows_of
from ridehail_agents.evaluation.worlds.warm_up import WarmUp
from ridehail_env.zones.ledger import replay
from ridehail_env.zones.simulator import Simulator


def measure(day: Simulator, *, trips: bool = False, warm_up: int = 0) -> Run:
    """The figures of a finished day, without its first `warm_up` epochs. A ratio with nothing to divide by is NaN."""
    requests = day.requests
    vehicles = int(day.fleet.sum())
    counted = requests.epoch >= warm_up
    served = counted & (day.served_at >= 0)
    waited_minutes = (day.served_at - requests.epoch)[served].sum() * day.scenario.city.epoch_seconds / 60

    ledger = replay(day)
    loaded = ledger.request >= 0
    loaded_epochs = (ledger.arrival.clip(warm_up, day.epochs) - ledger.epoch.clip(min=warm_up))[loaded].sum()
    asked_in = ledger.epoch.copy()  # A move counts by when it is made, and a ride by when it was requested.
    asked_in[loaded] = requests.epoch[ledger.request[loaded]]
    drives = rows_of(vars(ledger), asked_in >= warm_up) if warm_up else vars(ledger)

    figures = {
        "requests": int(counted.sum()),
        "served": int(served.sum()),
        "rsr": ratio(served.sum(), counted.sum()),
        "adi": float(drives["income"].sum()),
        "empty_km": float(drives["empty_km"].sum()),
        "utilisation": ratio(loaded_epochs, vehicles * (day.epochs - warm_up)),
        "mean_wait_minutes": ratio(waited_minutes, served.sum()),
        **income_spread(np.bincount(drives["vehicle"], drives["income"], vehicles)),
    }
    epochs = rows_of(_by_epoch(day, drives, counted), slice(warm_up, None))
    zones = by_zone(requests.origin[counted], served[counted], day.supply[warm_up : day.epochs].mean(axis=0))
    by_vehicle = rows_of(drives, np.argsort(drives["vehicle"], kind="stable")) if trips else {}
    return Run(figures, epochs, zones, by_vehicle)


class ZoneWarmUp(WarmUp):
    """The simulator's log says when everything happened, so nothing has to be noted on the way."""

    def measure_rest(self, *, trips: bool, stops: bool, requests: bool = False) -> Run:
        return measure(self.day, trips=trips, warm_up=self.epochs)


def _by_epoch(day: Simulator, drives: Columns, counted: np.ndarray) -> Columns:
    epochs = day.epochs
    loaded = drives["request"] >= 0
    lost = counted & (day.served_at < 0)
    last_chance = np.minimum(day.requests.epoch[lost] + day.rules.patience, epochs - 1)
    return {
        "epoch": np.arange(epochs),
        "offered": np.bincount(day.requests.epoch, minlength=epochs),
        "served": np.bincount(drives["epoch"][loaded], minlength=epochs),
        "lost": np.bincount(last_chance, minlength=epochs),
        "moved": np.bincount(drives["epoch"][~loaded], minlength=epochs),
        "idle": day.supply[:epochs].sum(axis=1),
        "income": np.bincount(drives["epoch"], drives["income"], epochs).astype(float),
    }
