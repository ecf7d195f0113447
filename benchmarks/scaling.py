"""Time and peak memory on the built-in city as it grows, each size in a process of its own."""

import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from ridehail_agents import evaluate
from ridehail_agents.evaluation.evaluator import DEFAULT_AGENTS
from ridehail_env import synthetic_city

SIZES = {"default": (1, 7), "10x requests and fleet": (10, 7), "resolution 8 (7x zones)": (1, 8)}


def measure(scale: int, resolution: int) -> dict[str, float]:
    evaluate(synthetic_city(days=2, scale=0.01), fleet=100)  # Loads the kernels.
    start = time.perf_counter()
    scenario = synthetic_city(days=8, scale=scale, resolution=resolution)
    figures = {"generate s": time.perf_counter() - start}
    for agent in DEFAULT_AGENTS:
        start = time.perf_counter()
        evaluate(scenario, agent, fleet=10_000 * scale, days=scenario.dates[-1], optimum=False)
        figures[f"{agent} s"] = time.perf_counter() - start
    return figures | {"peak GB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20}


def main() -> None:
    first: dict[str, float] = {}
    for name, size in SIZES.items():
        with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            os.environ["RIDEHAIL_CACHE"] = cache  # An empty cache, so that the times include the fitting.
            figures = pool.submit(measure, *size).result()
        first = first or figures
        print(f"{name:24}", *(f"{key} {value:.2f} ({value / first[key]:.1f}x);" for key, value in figures.items()))


if __name__ == "__main__":
    main()
