"""From rewards to scores, with their 95% intervals."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.plumbing.arrays import FloatArray


@dataclass(frozen=True)
class Scale:
    """A task's rewards on each test day that score 0 and 100, and the agents that earn them."""

    zero_agent: str
    zero: list[float]
    top_agent: str
    top: list[float]

    def score(self, rewards: ArrayLike) -> dict[str, Any]:
        """The score of (runs, days) rewards: their gain over `zero` as a percentage of `top`'s.

        The 95% interval from `low` to `high` joins two Student's t intervals, one over the days and one over the runs.
        A percentile bootstrap would be far too narrow with as few as three of either.
        """
        gain = np.subtract(rewards, self.zero)
        span = np.subtract(self.top, self.zero)
        by_run = 100 * gain.sum(axis=1) / span.sum()
        score = float(by_run.mean())
        margin = math.hypot(_margin(by_run), _margin(_by_day(gain.mean(axis=0), span, score)))
        return {
            "score": score,
            "low": score - margin,
            "high": score + margin,
            "reward": float(np.mean(np.array(rewards))),
            "by_run": by_run.tolist(),
        }


def _by_day(gain: FloatArray, span: FloatArray, score: float) -> FloatArray:
    """(days,) jackknife pseudo-values: how far each day pulls the score, which is a ratio of sums and so no mean."""
    unexplained = 100 * gain - score * span
    span_of_others = span.sum() - span
    if (span_of_others <= 0).any():  # One day holds all of the span, so it cannot be left out.
        return np.asarray(unexplained / span.mean())
    return np.asarray((len(span) - 1) * unexplained / span_of_others)


def _margin(values: FloatArray) -> float:
    """Half the width of the 95% t interval of their mean. A single value shows no spread."""
    from scipy.special import stdtrit

    count = len(values)
    if count < 2:
        return 0.0
    return float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count))
