"""PPO on RideHailOffers-v0. Each vehicle bids for its offers and moves, by one network that all of them share."""
