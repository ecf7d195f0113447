"""RideHailOffers-v0: a learner weighs each offer and each candidate move, and the env matches."""
