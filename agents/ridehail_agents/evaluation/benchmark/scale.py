"""From rewards to scores, with bootstrap intervals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ridehail_env.synthetic.stream import Stream

RESAMPLES = 10_000


@dataclass(frozen=True)
class Scale:
    """A task's rewards on each test day that score 0 and 100, and the agents that earn them."""

    zero_agent: str
    zero: list[float]
    top_agent: str
    top: list[float]

    def score(self, rewards: ArrayLike) -> dict[str, Any]:
        """The score of (runs, days) rewards: their gain over `zero` as a percentage of `top`'s.

        For the 95% interval from `low` to `high`, runs and days are each resampled. A day keeps its own 0 and 100.
        """
        gain, span = np.subtract(rewards, self.zero), np.subtract(self.top, self.zero)
        (runs, days), rng = gain.shape, Stream([0])
        day_counts, run_counts = (
            (rng.integers(size, (RESAMPLES, size, 1)) == np.arange(size)).sum(axis=1) for size in (days, runs)
        )
        gains, spans = np.einsum("sr,rd,sd->s", run_counts, gain, day_counts) / runs, (day_counts * span).sum(axis=1)
        low, high = np.percentile(100 * gains[spans > 0] / spans[spans > 0], [2.5, 97.5]).tolist()
        by_run = 100 * gain.sum(axis=1) / span.sum()
        figures = {"score": float(by_run.mean()), "low": low, "high": high, "reward": float(np.mean(np.array(rewards)))}
        return figures | {"by_run": by_run.tolist()}
