"""Write a dispatcher, and measure it against greedy dispatch and the optimum on the built-in synthetic city.

From this folder it also runs as: ridehail-env evaluate --agents gd,own_agent:StayBusy,nfba
"""

import numpy as np

from ridehail_agents import evaluate


class StayBusy:
    """Prefer trips that end where many others start, and decline those that end where hardly any do."""

    def __init__(self, city, history, fleet, least_share=0.005):
        share = history.pickups / max(history.pickups.sum(), 1)
        self.score = (share - least_share).astype(np.float32)

    def reset(self, seed=None):
        pass

    def act(self, obs):
        return self.score[obs["destination"]]


if __name__ == "__main__":
    runs = evaluate(agents=["gd", StayBusy, "nfba"], fleet=5_000, days="2016-02-22")
    print(runs[["agent", "served", "rsr", "share_of_optimum"]].to_string(index=False))
