"""`train --streets --algo values`: a value of each vehicle's plan, learnt by TD(lambda) in RideHailOffers-v0."""
