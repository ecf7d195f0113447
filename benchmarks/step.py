"""One `env.step` through `gymnasium.make` beside one of CartPole-v1, in alternating rounds."""

import argparse
import statistics
import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np


def microseconds_per_step(env: gymnasium.Env[Any, Any], actions: Sequence[Any]) -> float:
    """Resets are not timed."""
    env.reset(seed=0)
    seconds = 0.0
    for action in actions:
        start = time.perf_counter()
        over = env.step(action)[2]
        seconds += time.perf_counter() - start
        if over:
            env.reset()
    return 1e6 * seconds / len(actions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    args = parser.parse_args()
    cart, city = gymnasium.make("CartPole-v1"), gymnasium.make("ridehail_env:RideHail-v0", scenario=args.scenario)
    city.action_space.seed(0)
    scores = [city.action_space.sample() for _ in range(288)]
    cases = {
        "CartPole-v1": (cart, [step % 2 for step in range(288)]),
        "all ones": (city, [np.ones_like(scores[0])] * 288),
        "random scores": (city, scores),
        "positive random": (city, [np.abs(each) for each in scores]),
    }
    rounds = [{name: microseconds_per_step(*case) for name, case in cases.items()} for _ in range(21)]
    medians = {name: statistics.median(each[name] for each in rounds) for name in cases}
    for name, median in medians.items():
        print(f"{name:16} {median:6.1f} us {median / medians['CartPole-v1']:5.2f}x")


if __name__ == "__main__":
    main()
