"""The baseline for speed: OR-Tools on the paper's full graph, which has a node for every zone and epoch."""

import numpy as np

from ridehail_agents import MNFBAAgent
from ridehail_agents.flow import or_tools
from ridehail_agents.flow.graph import Graph, window_supply
from ridehail_agents.flow.trips import UNLIMITED, Trips
from ridehail_env import Observation
from ridehail_env.plumbing.arrays import FloatArray, IntArray


def full_graph_flow(supply: IntArray, trips: Trips, first_epoch: int = 0) -> IntArray:
    """The best flow on each trip group."""
    zones, sink = supply.shape[1], supply.size
    waiting = np.arange(sink)
    graph = Graph(
        tail=np.concatenate([(trips.epoch - first_epoch) * zones + trips.origin, waiting]),
        head=np.concatenate([(trips.arrival - first_epoch) * zones + trips.destination, waiting + zones]).clip(0, sink),
        capacity=np.concatenate([trips.count, np.full(sink, UNLIMITED)]),
        gain=np.concatenate([np.sign(trips.gain), np.zeros(sink, np.int64)]),
        supply=np.append(supply, -supply.sum()),
        node=waiting.reshape(supply.shape),
        place=waiting,
        empty=np.zeros(len(trips) + sink, np.int64),
    )
    return or_tools.solve(graph)[: len(trips)]


class FullGraphMNFBA(MNFBAAgent):
    """MNFBA with each sample's full graph solved from nothing, one after another."""

    def _mean_flow(self, obs: Observation, now: Trips) -> tuple[FloatArray, None]:
        epoch = obs["epoch"]
        end = min(epoch + 1 + self._lookahead, self._epochs)
        supply = window_supply(obs, end - epoch)
        futures = [self._samples.days[date].between(epoch + 1, end) for date in self._samples.like(obs["weekday"])]
        return np.mean([full_graph_flow(supply, now + future, epoch)[: len(now)] for future in futures], axis=0), None
