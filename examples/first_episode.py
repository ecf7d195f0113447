"""Play one day of the built-in synthetic city, accepting every request."""

import numpy as np

import ridehail_env

env = ridehail_env.make(fleet=10_000)
obs, info = env.reset(seed=0)
day = info["day"]
served = 0
offered = 0
terminated = False
while not terminated:
    scores = np.ones(len(obs["origin"]), np.float32)  # One for each request slot; a positive score accepts.
    obs, reward, terminated, truncated, info = env.step(scores)
    served += info["served"]
    offered += info["offered"]
print(f"{day}: served {served:,} of {offered:,} requests ({served / offered:.1%})")
