# PPO for rl-zoo3, from scratch, with one small network for all zones:
#   python -m rl_zoo3.train --algo ppo --env RideHailThin-v0 --gym-packages ridehail_env --conf examples/zoo_ppo.yml
RideHailThin-v0: &defaults
  policy: ridehail_train.sb3.SharedZonesPolicy
  n_timesteps: 150000
  n_envs: 16
  normalize: "dict(norm_obs=False, norm_reward=True)"
  n_steps: 64
  batch_size: 256
  n_epochs: 3
  gamma: 0.97
  gae_lambda: 0.9
  learning_rate: lin_2e-3
  policy_kwargs: "dict(log_std_init=-2)"

RideHailSurge-v0: *defaults
RideHailFine-v0: *defaults
RideHailPaper-v0: *defaults
