"""Learn a value of each vehicle's plan, as NeurADP does (Shah, Lowalekar and Varakantham, 2020), and score it.

An offer weighs its reward plus the change that it makes to the value of the vehicle's plan. The env matches.
"""

import argparse
from pathlib import Path

import gymnasium
import numpy as np
import torch
from torch import nn

from ridehail_agents import as_agent, benchmark
from ridehail_env import tasks

DISCOUNT = 0.99  # of an epoch
TRACE = 0.85  # the lambda of TD(lambda)


class PlanValue(nn.Module):
    """The worth of a plan in requests. At first it is only a price on the time for which the vehicle is busy."""

    def __init__(self, view):
        super().__init__()
        self.columns = len(view.plan_features)  # An offer or a candidate has its reward in the next column.
        self.busy = view.plan_features.index("busy")
        inputs = self.columns + len(view.city_features)
        self.layers = nn.Sequential(nn.Linear(inputs, 64), nn.ReLU(), nn.Linear(64, 32), nn.ReLU(), nn.Linear(32, 1))
        nn.init.zeros_(self.layers[-1].weight)

    def forward(self, plans, city):
        """(..., plans, columns) and (..., city features) give (..., plans) values."""
        city = city.unsqueeze(-2).expand(*plans.shape[:-1], -1)
        return self.layers(torch.cat([plans, city], -1)).squeeze(-1) - 0.6 * plans[..., self.busy]

    @torch.no_grad()
    def act(self, obs):
        """The action for one observation."""
        city = torch.from_numpy(obs["city"])
        before = self(torch.from_numpy(obs["vehicles"]), city).numpy()

        def gains(rows, mask, vehicles):
            real = torch.from_numpy(rows[mask])
            after = real[:, self.columns] + self(real[:, : self.columns], city)
            weights = np.zeros(mask.shape, np.float32)
            weights[mask] = after.numpy() - before[vehicles]
            return weights

        action = {"weights": gains(obs["offers"], obs["offer_mask"], obs["offer_vehicle"][obs["offer_mask"]])}
        if "candidates" in obs:
            action["moves"] = gains(obs["candidates"], obs["candidate_mask"], obs["candidate_mask"].nonzero()[0])
        return action


def play(env, value):
    """Play a fresh day. Returns its reward, and for each epoch the plans after the decision, the city and credits."""
    obs, _ = env.reset()
    plans, cities, credits = [], [], []
    total = 0.0
    over = False
    while not over:
        following, reward, over, _, info = env.step(value.act(obs))
        # A vehicle pays the price of each request that it takes, which is what another vehicle would have gained.
        chosen = info["chosen"]
        paid = np.bincount(obs["offer_vehicle"][chosen], info["prices"][chosen], len(obs["vehicles"]))
        credits.append(info["vehicle_rewards"] / env.unwrapped.view.unit - paid)
        plans.append(info["plans"])
        cities.append(obs["city"])
        total += reward
        obs = following
    return total, *(torch.from_numpy(np.array(each, np.float32)) for each in (plans, cities, credits))


def fit(value, optimiser, plans, cities, credits):
    """Move the values toward their lambda-returns. Only the differences between vehicles matter."""
    with torch.no_grad():
        values = torch.stack([value(*epoch) for epoch in zip(plans, cities, strict=True)])
    returns = torch.zeros_like(values)
    for epoch in range(len(values) - 1, 0, -1):
        ahead = credits[epoch] + DISCOUNT * ((1 - TRACE) * values[epoch] + TRACE * returns[epoch])
        returns[epoch - 1] = ahead - ahead.mean()
    for epochs in torch.randperm(len(values)).split(6):
        loss = (value(plans[epochs], cities[epochs]) - returns[epochs]).var(dim=1).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/neuradp"), help="a folder for the weights and scores")
    parser.add_argument("--task", default="pool")
    parser.add_argument("--days", type=int, default=12, help="fresh days to learn from")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(args.seed)
    torch.set_num_threads(1)

    task = tasks.task(args.task)
    env = gymnasium.make("ridehail_env:RideHailOffers-v0", task=task)
    env.reset(seed=args.seed)
    value = PlanValue(env.unwrapped.view)
    optimiser = torch.optim.Adam(value.parameters())
    for day in range(args.days):
        total, *experience = play(env, value)
        optimiser.param_groups[0]["lr"] = 0.003 * (1 - day / args.days)
        for _ in range(2):
            fit(value, optimiser, *experience)
        print(f"Day {day + 1} of {args.days}: reward {total:,.0f}", flush=True)
    torch.save(value.state_dict(), args.out / "value.pt")

    card = benchmark([as_agent(value.act, env, name="neuradp")], tasks=[task])
    card.save(args.out / "scores.json")
    print(card)


if __name__ == "__main__":
    main()
