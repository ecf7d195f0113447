"""A policy multiplies its matrices on one thread, since the last digits of a product depend on the threads."""

import numpy as np
from threadpoolctl import threadpool_info, threadpool_limits

from ridehail_agents import as_agent, evaluate
from ridehail_env.learning import RideHailOffersEnv
from support.street_cities import random_town


def threads_of_numpy():
    return {library["num_threads"] for library in threadpool_info() if "numpy" in library["filepath"]}


def test_a_policy_plays_on_one_thread_and_the_users_setting_comes_back():
    town = random_town(1, days=3).scenario
    seen = set()

    def policy(obs):
        if not seen:
            seen.update(threads_of_numpy())
        return {"weights": np.ones(len(obs["offers"]))}

    with threadpool_limits(2, "blas"):
        before = threads_of_numpy()
        evaluate(town, as_agent(policy, RideHailOffersEnv(town, 5)), streets=True, fleet=5)
        assert (seen, threads_of_numpy()) == ({1}, before)
