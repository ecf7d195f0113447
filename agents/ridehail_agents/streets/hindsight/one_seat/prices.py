"""Searching for the prices that make the bound least. `bound` explains them, and holds for any that are found here.

Each ride chooses whether to be served, and after which other ride, by a softmax over its profits. The rate of a span
rises while the rides use more of it than the fleet has, and a ride's resale rises while its vehicle is wanted more than
it is there. This is Sinkhorn's scaling with a falling temperature, on the best links of the last two stages.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ridehail_agents.streets.hindsight.one_seat.links import Links, cheapest_links
from ridehail_agents.streets.hindsight.one_seat.rides import Rides
from ridehail_agents.streets.hindsight.one_seat.tariff import Tariff
from ridehail_env.plumbing.arrays import FloatArray, IntArray, kernel
from ridehail_env.plumbing.progress import report

TEMPERATURES = (0.1, 0.03, 0.015, 0.008, 0.007)  # at the edges of the stages, in units of a mean reward
ITERATIONS = 50  # in a stage
BLUR = 6  # temperatures of noise in choosing links
MOMENTUM = 0.7  # the share of a resale's last step that is made again
LARGEST_STEP = 3  # temperatures by which a resale changes, before momentum
RATE_STEP = 10  # A rate is multiplied by its span's load to the power of this times the temperature, or of 0.5.
LEAST_RATE = 1e-8
LARGEST_EXPONENT = 300
TINY = 1e-280


class Prices(NamedTuple):
    """All are in units of a mean reward."""

    tariff: Tariff
    resale: FloatArray  # (rides,) what the vehicle is worth as the ride ends; never negative
    cost: FloatArray  # (rides,) about what it costs to have a vehicle at the pickup
    profit: FloatArray  # (rides,) about what the ride earns after all prices


def fit_prices(rides: Rides, vehicles: int, start: int) -> Prices:
    """Good prices for so many vehicles, whose day begins at the time `start`."""
    table = rides.table
    spans = (int((table["latest"] + table["busy"]).max()) - start) // rides.longest_gap + 1
    tariff = Tariff(start, rides.longest_gap, np.full(spans, 0.5 / (table["busy"].mean() + 1)))
    nothing: FloatArray = np.zeros(len(table))
    prices = Prices(tariff, nothing, nothing, nothing)
    stages = len(TEMPERATURES) - 1
    found: list[Links] = []
    for stage in range(stages):
        report("pricing the day", stage, stages)
        rate = prices.tariff.cheapest_before_rides(rides)[1]
        blur = BLUR * TEMPERATURES[stage + 1] * table["busy"].mean()
        found = [*found[-1:], cheapest_links(rides, prices.resale, prices.cost, rate, blur)]
        links = Links(*(np.concatenate(column) for column in zip(*found, strict=True)))
        step = nothing
        for temperature in np.geomspace(TEMPERATURES[stage], TEMPERATURES[stage + 1], ITERATIONS):
            prices, step = _adjusted(prices, step, rides, links, vehicles, float(temperature))
    report("pricing the day", stages, stages)
    return prices


def _adjusted(
    prices: Prices, last_step: FloatArray, rides: Rides, links: Links, vehicles: int, temperature: float
) -> tuple[Prices, FloatArray]:
    """The prices after one iteration, and the step that it made in the resales."""
    tariff = prices.tariff
    earliest, latest, busy = (rides.table[name] for name in ("earliest", "latest", "busy"))
    span = tariff.cheapest_before_rides(rides)[0]

    def weight(price: FloatArray) -> FloatArray:
        return np.asarray(np.exp(np.clip(-price / temperature, -LARGEST_EXPONENT, LARGEST_EXPONENT)))

    # What each ride pays for a vehicle.
    gap_weight = weight(np.append(tariff.rates, 0.0)[:, None] * np.arange(rides.longest_gap + 1))
    vehicle_weight = weight(prices.resale)
    total_weight, mean_gap = _weigh_links(links, vehicle_weight, gap_weight, span)
    cost = -temperature * np.log(total_weight)

    # What it pays for its own time, and how likely it is to be served.
    if_early = tariff.until(earliest + busy) - tariff.until(earliest)
    if_late = tariff.until(latest + busy) - tariff.until(latest)
    is_early = 1 / (1 + weight(if_late - if_early))
    profit = rides.table["reward"] - np.minimum(if_early, if_late) + prices.resale - cost
    served = 1 / (1 + weight(profit))

    wanted = vehicle_weight * _demand(links, served / total_weight, gap_weight, span)
    excess = np.clip(np.log((wanted + TINY) / served), -LARGEST_STEP, LARGEST_STEP)
    resale = np.maximum(prices.resale + temperature * excess / (2 - served) + MOMENTUM * last_step, 0)

    used = tariff.seconds_used(earliest, earliest + busy, served * is_early)
    used += tariff.seconds_used(latest, latest + busy, served * (1 - is_early))
    used += np.bincount(span + 1, served * mean_gap, len(used) + 1)[1:]
    load = np.clip(used / (vehicles * tariff.width), 0.1, 10)
    rates = np.maximum(tariff.rates * load ** min(RATE_STEP * temperature, 0.5), LEAST_RATE)
    return Prices(replace(tariff, rates=rates), resale, cost, profit), resale - prices.resale


@kernel
def _weigh_links(
    links: Links, vehicle_weight: FloatArray, gap_weight: FloatArray, span: IntArray
) -> tuple[FloatArray, FloatArray]:
    """For each ride, the total weight of its ways to get a vehicle, and their mean gap. One way is the longest gap."""
    longest_gap = gap_weight.shape[1] - 1
    total = np.empty(len(span))
    for ride in range(len(span)):
        total[ride] = gap_weight[span[ride], longest_gap]
    seconds = total * longest_gap
    for link in range(len(links.gap)):
        after = links.after[link]
        weight = vehicle_weight[links.before[link]] * gap_weight[span[after], links.gap[link]]
        total[after] += weight
        seconds[after] += weight * links.gap[link]
    return total, seconds / total


@kernel
def _demand(links: Links, share: FloatArray, gap_weight: FloatArray, span: IntArray) -> FloatArray:
    """For each ride, how much its vehicle would be wanted at a resale of 0."""
    demand = np.zeros(len(span))
    for link in range(len(links.gap)):
        after = links.after[link]
        demand[links.before[link]] += share[after] * gap_weight[span[after], links.gap[link]]
    return demand
