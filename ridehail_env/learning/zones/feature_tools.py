"""The spans and the arithmetic from which both versions of the zone env build their features."""

import numpy as np

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.scenario import is_weekend

# How many epochs the features look ahead. The names suit epochs of five minutes.
SOON = 3
HOUR = 12
LATER = 36


def kind_of(day_of_week: int) -> int:
    """0 for Monday to Friday, 1 for the weekend."""
    return int(is_weekend(day_of_week))


def ahead(counts: FloatArray, span: int) -> FloatArray:
    """From (kinds, epochs, zones) counts, (kinds, epochs + 1, zones) totals of the `span` epochs after each."""
    epochs = counts.shape[1]
    total = np.pad(counts.astype(np.float64).cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    first = np.arange(1, epochs + 2)
    totals: FloatArray = total[:, np.minimum(first + span, epochs)] - total[:, np.minimum(first, epochs)]
    return totals


def balance(more: FloatArray, less: FloatArray | float) -> FloatArray:
    """Towards 1 where the first count is the larger, towards -1 where the second is."""
    ratio: FloatArray = (more - less) / (more + less + 1)
    return ratio


def neighbour_weights(neighbours: IntArray) -> FloatArray:
    """(zones, 6) each neighbour's part in its zone's mean, and 0 where `neighbours` is padded with -1."""
    present = neighbours >= 0
    weights: FloatArray = (present / np.maximum(present.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    return weights


def neighbour_means(rows: FloatArray, neighbours: IntArray) -> FloatArray:
    """For each zone, the mean of its neighbours' `rows`."""
    means: FloatArray = np.einsum("zs,zsf->zf", neighbour_weights(neighbours), rows[neighbours])
    return means
