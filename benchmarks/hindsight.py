"""`hindsight` and its bound beside the optimum that CP-SAT proves, on seeded small days under random rules."""

import argparse
import itertools
import sys
import warnings
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.street_cities import stops_of
from support.street_optimum import most_served, play_hindsight, small_town


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=100, help="whose optimum is proved")
    parser.add_argument("--requests", type=int, default=14, help="in each day")
    parser.add_argument("--first-seed", type=int, default=100, help="the search was tuned on the seeds below 100")
    parser.add_argument("--most-work", type=float, default=3, help="of a proof, in CP-SAT's deterministic seconds")
    args = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # The random rules and tiny fleets draw some.
    proved = 0
    unproved = 0
    matched = 0
    faults = 0
    bounds = []
    seeds = itertools.count(args.first_seed)
    while proved < args.days:
        seed = next(seeds)
        town = small_town(seed, args.requests)
        env = town.env()
        agent, served, refused = play_hindsight(env)
        faults += refused + len(town.broken(stops_of(env)))
        optimum = most_served(env.simulator, args.most_work)
        if optimum is None:
            unproved += 1
            continue
        proved += 1
        matched += served == optimum
        if served != optimum:
            print(f"day {seed}: hindsight serves {served:.0f}, and the optimum is {optimum}", flush=True)
        if "bound" in agent.figures():
            bounds.append(agent.figures()["bound"] - optimum)
    print(f"hindsight matches the optimum on {matched} of {proved} days. On {unproved} more, CP-SAT proved none.")
    print(f"Refusals and broken promises: {faults}.")
    print(f"The bound is below the optimum on {sum(each < 0 for each in bounds)} of {len(bounds)} days with one seat.")


if __name__ == "__main__":
    main()
