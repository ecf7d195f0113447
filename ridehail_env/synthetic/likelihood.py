"""Fitting `Flows` to trips by maximum likelihood, with priors that keep a thin sample's noise out."""

from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize

from ridehail_env.plumbing.arrays import FloatArray, IntArray
from ridehail_env.plumbing.progress import report
from ridehail_env.synthetic.gravity import KNOT_KM, KNOTS, Flows, Gravity, knot_weights

# Standard deviations of the priors, in logarithms.
BALANCE_SD = 0.7  # of the ratio of a place's pickups to its drop-offs, around what its district and size suggest
RHYTHM_SD = 0.6  # of a district's pull at one knot, and of the reach
BEND_SD = 1.0  # of the decay's second differences
PULL_SD = 10.0  # of every figure. It only keeps finite the figures that no trip bears on.
MAX_STEPS = 150


def fit_flows(hour: IntArray, origin: IntArray, destination: IntArray, district: IntArray, km: FloatArray) -> Flows:
    """The likeliest flows, given each trip's hour of the week and its two places."""
    # Hours of the week with the same knot weights share a slot.
    knots, slot = np.unique(knot_weights().reshape(168, KNOTS).round(9), axis=0, return_inverse=True)
    slot = slot.ravel()[hour]
    places = len(district)
    log_km = np.log(km)
    member = np.eye(district.max() + 1)[district]  # (places, districts)
    # (KNOT_KM, places, places) how much each knot of the decay counts for each pair of places
    hats = np.array([np.interp(log_km, np.log(KNOT_KM), knot) for knot in np.eye(len(KNOT_KM))])
    bend = np.diff(np.eye(len(KNOT_KM)), 2, axis=0)

    def totals(tables: Iterable[FloatArray]) -> Flows:
        """The sufficient statistic of each figure, from a (places, places) table of trips for each slot."""
        whole = np.zeros((places, places))
        starts = []
        ends = []
        lengths = []
        for table in tables:
            whole += table
            starts.append(table.sum(axis=1))
            ends.append(table.sum(axis=0))
            lengths.append(np.einsum("ij,ij", table, log_km))
        leaving, arriving = (np.einsum("sp,pd,sk->dk", side, member, knots) for side in (starts, ends))
        decay = np.einsum("kij,ij->k", hats, whole)
        reach = np.einsum("s,sk->k", lengths, knots)
        return Flows(whole.sum(axis=1), whole.sum(axis=0), decay, leaving, arriving, reach)

    def seen_in(which: int) -> FloatArray:
        pairs = origin[slot == which] * places + destination[slot == which]
        return np.bincount(pairs, minlength=places**2).reshape(places, places).astype(np.float64)

    seen = totals(map(seen_in, range(len(knots))))
    trips = np.bincount(slot, minlength=len(knots))
    observed = _packed(seen)
    # `unexplained` takes out of the places' balances whatever a regression on district and size explains.
    explains = np.column_stack([member, np.log(seen.pickup + seen.dropoff + 1)])
    unexplained = np.eye(places) - explains @ np.linalg.pinv(explains)
    step = 1 / np.sqrt(np.abs(observed) + 5)  # Figures with more trips behind them move in smaller steps.

    def loss(steps: FloatArray) -> tuple[float, FloatArray]:
        """The negative logarithm of the posterior, and its gradient."""
        figures = steps * step
        flows = _unpacked(figures, seen)
        gravity = Gravity(flows, district, km)
        normalisers = []

        def expected_in(which: int) -> FloatArray:
            table, top = gravity.weights(knots[which])
            total = table.sum()
            normalisers.append(np.log(total) + top)
            table *= trips[which] / total
            return table

        expected = _packed(totals(map(expected_in, range(len(knots)))))
        balance = np.einsum("ij,j", unexplained, flows.pickup - flows.dropoff) / BALANCE_SD**2
        rhythms = (part / RHYTHM_SD**2 for part in (flows.leaving, flows.arriving, flows.reach))
        # The gradient of the prior's part. That part is quadratic, so it is half the gradient times the figures.
        prior = _packed(Flows(balance, -balance, bend.T @ bend @ flows.decay / BEND_SD**2, *rhythms))
        prior += figures / PULL_SD**2
        value = (trips * normalisers).sum() + (figures * (prior / 2 - observed)).sum()
        return value, (expected - observed + prior) * step

    start = _unpacked(np.zeros(len(observed)), seen)
    for pull, count in ((start.pickup, seen.pickup), (start.dropoff, seen.dropoff)):
        pull[:] = np.log((count + 0.5) / count.mean())
    done = iter(range(1, MAX_STEPS + 1))
    best = minimize(
        loss,
        _packed(start) / step,
        jac=True,
        method="L-BFGS-B",
        callback=lambda _: report("Fitting the flows", next(done, MAX_STEPS), MAX_STEPS),
        options={"maxiter": MAX_STEPS, "ftol": 1e-8},
    )
    return _unpacked(best.x * step, seen)


def _packed(flows: Flows) -> FloatArray:
    return np.concatenate([part.ravel() for part in vars(flows).values()])


def _unpacked(figures: FloatArray, like: Flows) -> Flows:
    shapes = list(vars(like).values())
    parts = np.split(figures, np.cumsum([part.size for part in shapes[:-1]]))
    return Flows(*(part.reshape(shape.shape) for part, shape in zip(parts, shapes, strict=True)))
