"""Road networks: reading them, and finding ways on them."""
