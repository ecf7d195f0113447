"""Concave values: what the first, second, ... vehicle in a zone is worth, fitted on the history's optima."""

from typing import NamedTuple

import numpy as np

from ridehail_agents.common.threads import in_threads, thread_count
from ridehail_agents.history.hindsight import Hindsight
from ridehail_env.plumbing.arrays import FloatArray, IntArray, rows_by_zone

REACH = 2  # A curve runs from this many mean rewards above the zone's mean value to as many below it.
PRICES = 4  # It is probed at this many prices for each mean reward.
PIECES = 32  # It is kept as this many equal steps down.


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
    # Tables by day and epoch are flat. This is the row of epoch 0 on each trip's day.
    first_row = np.repeat(np.arange(len(days)) * (epochs + 1), [len(day.trips) for day in days])
    rows = len(days) * (epochs + 1)
    flow = np.concatenate([day.flow for day in days]) * (arrival < epochs)
    arrival = np.minimum(arrival, epochs)
    worth = np.concatenate([day.rewards for day in days]) / unit + value[arrival, destination]
    price = np.rint(PRICES * worth).astype(np.int32)
    top = np.rint(PRICES * (value[:, zones] + REACH)).astype(np.int32)
    leaving = rows_by_zone(origin, value.shape[1])
    coming = rows_by_zone(destination, value.shape[1])

    def vehicles_by_epoch(trips: IntArray, when: IntArray) -> FloatArray:
        """(days, epochs + 1, 1) the optima's vehicles on these trips, counted in the epoch that `when` gives."""
        vehicles = np.bincount(first_row[trips] + when[trips], flow[trips], rows)
        return vehicles.astype(np.float32).reshape(len(days), -1, 1)

    def stocks(index: int) -> FloatArray:
        out = leaving[zones[index]]
        into = coming[zones[index]]
        highest = int(top[:, index].max())
        cell = (first_row[out] + epoch[out]) * (highest + 1) + highest - price[out].clip(0, highest)
        wanted = np.bincount(cell, count[out], rows * (highest + 1)).astype(np.float32)
        wanted = wanted.reshape(len(days), epochs + 1, -1).cumsum(axis=2)
        usable = _usable_stock(wanted, vehicles_by_epoch(into, epoch), vehicles_by_epoch(into, arrival))
        return _pieces(usable, top[:, index], highest)

    fitted = np.zeros((epochs + 1, len(zones), PIECES), np.float32)
    for index, each in enumerate(in_threads(stocks, range(len(zones)), thread_count())):
        fitted[:, index] = each
    return Curves(value[:, zones], (top / PRICES).astype(np.float32), fitted)


def _usable_stock(wanted: FloatArray, sent: FloatArray, arrived: FloatArray) -> FloatArray:
    """(days, epochs + 1, prices) the stock that one zone can use from each epoch on, by falling price.

    `wanted` has the zone's requests that are worth at least each price. `sent` and `arrived` count the vehicles that
    come to the zone, by when they set off and by when they arrive.
    """
    wanted_so_far = wanted.cumsum(axis=1)
    shortfall = np.where(wanted > 0, wanted_so_far - arrived.cumsum(axis=1), -np.inf)
    worst_shortfall_ahead = np.maximum.accumulate(shortfall[:, ::-1], axis=1)[:, ::-1]
    wanted_before = wanted_so_far - wanted
    sent_before = sent.cumsum(axis=1) - sent
    usable: FloatArray = worst_shortfall_ahead - wanted_before + sent_before
    return usable


def _pieces(usable: FloatArray, top: IntArray, highest: int) -> FloatArray:
    """(epochs + 1, PIECES) evenly spaced quantiles of the usable stock, over all days and all probed prices.

    Column 0 of `usable` is the price `highest`. Each epoch's prices fall from its `top`.
    """
    column = highest - top[:, None] + np.arange(2 * REACH * PRICES)
    probed = np.take_along_axis(usable, column.clip(max=highest - 1)[None], axis=2).clip(min=0)
    # At a price of 0 or less any stock is worth keeping, so the epoch's largest stock stands in.
    probed = np.where(column < highest, probed, probed.max(axis=(0, 2))[:, None])
    pooled = np.sort(probed.transpose(1, 0, 2).reshape(len(top), -1), axis=1)
    middles = (np.arange(PIECES) + 0.5) / PIECES
    return pooled[:, (middles * pooled.shape[1]).astype(int)]
