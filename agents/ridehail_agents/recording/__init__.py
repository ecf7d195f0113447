"""An agent's play as a Minari dataset. It needs the `datasets` extra."""

from ridehail_agents.evaluation.recording.recorder import Recording, record
from ridehail_agents.evaluation.recording.recovery import recorded_env
from ridehail_env.plumbing.aliases import keep_old_paths

__all__ = ["Recording", "record", "recorded_env"]
keep_old_paths(__name__)
