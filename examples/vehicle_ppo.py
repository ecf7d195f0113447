"""PPO with an agent for each vehicle, in one file of plain PyTorch. It trains on a task, and prints its score.

All vehicles share one network, which scores each action from its row of the observation. Each vehicle learns from its
own reward, so it finds out for itself which rides are worth their time, and where to wait. Needs the rl extra.
"""

import argparse
from pathlib import Path

import torch
from torch import nn
from torch.distributions import Categorical

from ridehail_agents import as_agent, benchmark
from ridehail_env.learning import RideHailVehiclesVectorEnv

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--out", type=Path, required=True, help="a folder for the weights and the scorecard")
parser.add_argument("--task", default="pool", help="a task on streets")
parser.add_argument("--days", type=int, default=10, help="of training")
parser.add_argument("--seed", type=int, default=0)
args = parser.parse_args()

WIDTH = 32
ROLLOUT = 16  # epochs between two updates
BATCHES = 2  # in an update
GAMMA = 0.97  # for each epoch
LAMBDA = 0.7
RATE = 3e-3
CLIP = 0.2
ENTROPY = 0.003


def small_network(features):
    return nn.Sequential(nn.Linear(features, WIDTH), nn.ReLU(), nn.Linear(WIDTH, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 1))


def policy(rows, mask):
    """Each vehicle's chances of its actions. Only the rows of possible actions go through the network."""
    logits = torch.full(mask.shape, -torch.inf)
    logits[mask] = actor(rows[mask])[:, 0]
    return Categorical(logits=logits, validate_args=False)


def value(rows):
    """What each vehicle will earn. The row of action 0 is its plan as it stands."""
    return critic(rows[:, 0])[:, 0]


def tensors(obs):
    return torch.from_numpy(obs["observation"]), torch.from_numpy(obs["action_mask"]).bool()


@torch.no_grad()
def rollout(obs):
    """Play some epochs. Return a sample for each vehicle and epoch, the reward, and how the last step ended."""
    steps = []
    over = False
    while len(steps) < ROLLOUT and not over:
        rows, mask = tensors(obs)
        chances = policy(rows, mask)
        action = chances.sample()
        obs, reward, terminated, _, _ = vehicles.step(action.numpy())
        steps.append((rows, mask, action, chances.log_prob(action), value(rows), torch.from_numpy(reward).float()))
        over = terminated.all()
    rows, mask, action, log_chance, values, rewards = map(torch.stack, zip(*steps, strict=True))

    advantage = torch.zeros_like(values)
    next_value = 0 if over else value(tensors(obs)[0])
    next_advantage = 0
    for step in reversed(range(len(steps))):
        surprise = rewards[step] + GAMMA * next_value - values[step]
        advantage[step] = surprise + GAMMA * LAMBDA * next_advantage
        next_value = values[step]
        next_advantage = advantage[step]
    samples = [part.flatten(0, 1) for part in (rows, mask, action, log_chance, advantage, advantage + values)]
    return samples, float(rewards.sum()), obs, over


def update(rows, mask, action, log_chance, advantage, target):
    has_choice = mask.sum(dim=1) > 1  # In most epochs a vehicle can only drive on.
    for batch in torch.randperm(len(rows)).chunk(BATCHES):
        loss = (value(rows[batch, :1]) - target[batch]).square().mean()
        choosing = batch[has_choice[batch]]
        if len(choosing):
            chances = policy(rows[choosing], mask[choosing])
            ratio = (chances.log_prob(action[choosing]) - log_chance[choosing]).exp()
            gain = torch.min(ratio * advantage[choosing], ratio.clamp(1 - CLIP, 1 + CLIP) * advantage[choosing])
            loss -= (gain + ENTROPY * chances.entropy()).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()


@torch.no_grad()
def vehicle_ppo(obs):
    return policy(*tensors(obs)).logits.argmax(dim=1)


torch.manual_seed(args.seed)
torch.set_num_threads(1)
args.out.mkdir(parents=True, exist_ok=True)
vehicles = RideHailVehiclesVectorEnv(task=args.task)
actor = small_network(len(vehicles.features))
critic = small_network(len(vehicles.features))
optimiser = torch.optim.Adam([*actor.parameters(), *critic.parameters()], RATE)

for day in range(args.days):
    optimiser.param_groups[0]["lr"] = RATE * (1 - day / args.days)
    obs, _ = vehicles.reset(seed=args.seed * args.days + day)
    earned = 0.0
    over = False
    while not over:
        samples, reward, obs, over = rollout(obs)
        update(*samples)
        earned += reward
    print(f"day {day + 1} of {args.days}: a reward of {earned:,.0f} while exploring")

torch.save(actor.state_dict(), args.out / "actor.pt")
scorecard = benchmark(as_agent(vehicle_ppo, vehicles), tasks=[vehicles.task])
scorecard.save(args.out / "scores.json")
print(scorecard)
