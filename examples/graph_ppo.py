"""PPO with a graph network, in one file of plain PyTorch. It trains on a task and is scored beside the baselines.

The policy starts from nothing. Envs play each day in groups, and a step's advantage is the lead of its discounted
return over its group's, so there is no critic. Each zone's probability ratio is clipped on its own. Needs the rl extra.
"""

import argparse

import gymnasium
import numpy as np
import torch
from torch import nn

from ridehail_agents import as_agent, evaluate

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--task", default="thin", help="a zone task without moves: paper, thin or surge")
parser.add_argument("--days", type=int, default=20, help="that each env plays")
parser.add_argument("--seed", type=int, default=0)
args = parser.parse_args()
GROUPS, GROUP, NOISE, GAMMA, RATE, CLIP, BATCH = 4, 8, 0.1, 0.97, 3e-3, 0.3, 256


class GraphNetwork(nn.Module):
    """Each zone hears from the zones where its trips go, in proportion to the demand, and then names its value."""

    def __init__(self, env, width=16):
        super().__init__()
        self.city, self.zone = nn.Linear(len(env.city_features), width), nn.Linear(len(env.zone_features), width)
        self.own, self.heard = nn.Linear(width, width), nn.Linear(width, width, bias=False)
        self.value, self.price = nn.Linear(width, 1), nn.Linear(width, 1)
        for layer in self.value, self.price:  # Zeros are greedy dispatch.
            nn.init.zeros_(layer.weight), nn.init.zeros_(layer.bias)
        self.demand = env.edge_features.index("demand")
        self.columns = [env.zone_features.index(name) for name in ("idle", "open", "wanted")]

    def forward(self, obs):
        origin, destination = obs["edge_index"][0]  # The edges and their demand are the same in every observation.
        links = torch.zeros(2 * obs["zones"].shape[1:2]).index_put(
            (origin, destination), obs["edges"][0, :, self.demand]
        )
        hidden = (self.zone(4 * obs["zones"]) + self.city(obs["city"])[:, None]).relu()
        hidden = (self.own(hidden) + self.heard(links @ hidden)).relu()
        idle, waiting, wanted = obs["zones"][..., self.columns].unbind(2)
        matters = idle * waiting + wanted > 0  # No vehicle can leave the other zones now, or be sent there.
        return 0.25 * torch.cat([self.value(hidden)[..., 0] * matters, self.price(hidden.mean(dim=1))], dim=1)


def log_density(mean, actions):
    return -((actions - mean) / NOISE).square() / 2


def play(envs, network, day):
    """One day in every env: observations, actions, their log densities and advantages, each with a row for a step."""
    seeds = [(args.seed * args.days + day) * GROUPS + env // GROUP for env in range(envs.num_envs)]
    obs, steps, rewards = envs.reset(seed=seeds, options={"episode": day})[0], [], []
    for _ in range(envs.scenario.epochs):
        obs = {name: torch.from_numpy(part) for name, part in obs.items()}
        mean = network(obs)
        action = mean + NOISE * torch.randn_like(mean)
        steps.append((obs["city"], obs["zones"], action, log_density(mean, action)))
        graph = {name: obs[name][:1] for name in ("edge_index", "edges")}
        obs, reward, *_ = envs.step(action.numpy())
        rewards.append(reward.reshape(GROUPS, GROUP))
    print(f"day {day + 1} of {args.days}: {np.sum(rewards) / envs.num_envs:,.0f} requests served while exploring")
    for epoch in reversed(range(len(rewards) - 1)):
        rewards[epoch] += GAMMA * rewards[epoch + 1]
    lead = torch.tensor(np.array(rewards) - np.mean(rewards, axis=2, keepdims=True), dtype=torch.float32).view(-1, 1)
    return graph, *map(torch.cat, zip(*steps, strict=True)), lead / (lead.std() + 1e-8)


torch.manual_seed(args.seed)
torch.set_num_threads(1)
envs = gymnasium.make_vec("ridehail_env:RideHailValues-v1", GROUPS * GROUP, task=args.task, graph=True)
network = GraphNetwork(envs)
optimiser = torch.optim.Adam(network.parameters(), RATE)
for day in range(args.days):
    with torch.no_grad():
        graph, city, zones, actions, before, advantage = play(envs, network, day)
    optimiser.param_groups[0]["lr"] = RATE * (1 - day / args.days)
    for rows in torch.randperm(len(actions)).split(BATCH):
        mean = network({"city": city[rows], "zones": zones[rows], **graph})
        ratio = (log_density(mean, actions[rows]) - before[rows]).exp()
        loss = -torch.min(ratio * advantage[rows], ratio.clamp(1 - CLIP, 1 + CLIP) * advantage[rows]).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()


@torch.no_grad()
def graph_ppo(obs):
    return network({name: torch.from_numpy(part)[None] for name, part in obs.items()})[0]


task = envs.task
agents = ["gd", "mnfba", "surplus", as_agent(graph_ppo, envs), "nfba"]
runs = evaluate(task.scenario, agents, fleet=task.fleet, days=task.test_days, **vars(task.rules))
print(runs.groupby("agent", sort=False)[["served", "share_of_optimum"]].mean().to_string())
