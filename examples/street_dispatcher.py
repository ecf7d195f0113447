"""Dispatch single vehicles for an hour of the built-in synthetic city, preferring rides that take little driving."""

import ridehail_env
from ridehail_env.streets import best_matching

env = ridehail_env.make(streets=True, fleet=1_000, hours=(8, 9))
obs, info = env.reset(seed=0)
day = info["day"]
served = 0
offered = 0
terminated = False
while not terminated:
    dispatch = env.unwrapped.dispatch(obs)
    offers = dispatch.offers(most=30)  # Each request's 30 cheapest vehicles that would keep every promise.
    weights = 1 - offers.added / 1_800  # A request is worth half an hour of driving. 0 or less declines.
    chosen = best_matching(offers.request, offers.vehicle, weights)
    dispatch.accept(offers.request[chosen], offers.vehicle[chosen])
    obs, reward, terminated, truncated, info = env.step(dispatch.action())
    served += info["served"]
    offered += info["offered"]
print(f"{day}: served {served:,} of {offered:,} requests ({served / offered:.1%})")
