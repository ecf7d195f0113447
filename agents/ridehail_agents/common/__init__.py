"""What every dispatcher shares: the protocol, actions, the cache of fits, and threads."""
