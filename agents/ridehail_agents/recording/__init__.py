"""An agent's play as a Minari dataset. It needs the `datasets` extra."""

from ridehail_agents.recording.recorder import Recording, record
from ridehail_agents.recording.recovery import recorded_env

__all__ = ["Recording", "record", "recorded_env"]
