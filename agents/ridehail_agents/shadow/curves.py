"""Concave values: what the first, second, ... vehicle in a zone is worth, fitted on the history's optima."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.common.threads import in_threads, thread_count
from ridehail_agents.history.hindsight import Hindsight
from ridehail_env.plumbing.arrays import FloatArray, IntArray, rows_by_zone

REACH = 2  # A curve runs from this many mean requests above the zone's mean value to as many below,
PRICES = 4  # is probed at this many prices for each mean request,
PIECES = 32  # and is kept as this many equal steps down.


class Curves(NamedTuple):
    """A zone's stock is its idle vehicles and those on their way to it. Worth is in mean requests."""

    value: FloatArray  # (epochs + 1, zones) the mean dual
    top: FloatArray  # (epochs + 1, zones) the worth of a vehicle up to the first of the `stocks`
    stocks: FloatArray  # (epochs + 1, zones, PIECES) rising; at each the worth drops one step


def fit_curves(days: list[Hindsight], zones: IntArray, unit: float) -> Curves:
    """The curves of `zones`, where a mean request earns `unit`.

    A zone is taken alone. Its requests are worth their reward plus the mean value where they end, and vehicles
    arrive as in each day's optimum. At each price, the stock that the zone can use is the most by which requests
    worth that price ever run ahead of arrivals. Pooling the days' stocks gives the mean worth of the n-th vehicle.
    """
    value = np.mean([day.values for day in days], axis=0) / unit
    epochs = len(value) - 1
    table = np.concatenate([day.trips.table.astype(np.int32) for day in days])
    epoch, origin, destination, arrival, count, _ = table.T
    first_row = np.repeat(np.arange(len(days)) * (epochs + 1), [len(day.trips) for day in days])
    flow, arrival = np.concatenate([day.flow for day in days]) * (arrival < epochs), np.minimum(arrival, epochs)
    worth = np.concatenate([day.rewards for day in days]) / unit + value[arrival, destination]
    price = np.rint(PRICES * worth).astype(np.int32)
    top = np.rint(PRICES * (value[:, zones] + REACH)).astype(np.int32)
    leaving, coming = rows_by_zone(origin, value.shape[1]), rows_by_zone(destination, value.shape[1])
    rows, probes = len(days) * (epochs + 1), 2 * REACH * PRICES

    def stocks(index: int) -> FloatArray:
        out, into, highest = leaving[zones[index]], coming[zones[index]], int(top[:, index].max())
        cell = (first_row[out] + epoch[out]) * (highest + 1) + highest - price[out].clip(0, highest)
        wanted = np.bincount(cell, count[out], rows * (highest + 1)).astype(np.float32)
        wanted = wanted.reshape(len(days), epochs + 1, -1).cumsum(axis=2)  # by falling price
        sent, arrived = (
            np.bincount(first_row[into] + when[into], flow[into], rows).astype(np.float32).reshape(len(days), -1, 1)
            for when in (epoch, arrival)
        )
        so_far = wanted.cumsum(axis=1)
        ahead = np.where(wanted > 0, so_far - arrived.cumsum(axis=1), -np.inf)
        most_ahead = np.maximum.accumulate(ahead[:, ::-1], axis=1)[:, ::-1]
        usable = most_ahead - (so_far - wanted) + (sent.cumsum(axis=1) - sent)
        column = highest - top[:, index, None] + np.arange(probes)
        probed = np.take_along_axis(usable, column.clip(max=highest - 1)[None], axis=2).clip(min=0)
        probed = np.where(
            column < highest, probed, probed.max(axis=(0, 2))[:, None]
        )  # Any stock is worth a price of 0.
        pooled = np.sort(probed.transpose(1, 0, 2).reshape(epochs + 1, -1), axis=1)
        return pooled[:, ((np.arange(PIECES) + 0.5) / PIECES * pooled.shape[1]).astype(int)]

    fitted = np.zeros((epochs + 1, len(zones), PIECES), np.float32)
    for index, each in enumerate(in_threads(stocks, range(len(zones)), thread_count())):
        fitted[:, index] = each
    return Curves(value[:, zones], (top / PRICES).astype(np.float32), fitted)
