"""Recording play as Minari datasets. Its public names are imported from `ridehail_agents.recording`."""
