"""The learners' envs that a policy can be trained on.

Another env needs a `Setup` here, and its view in `ridehail_env.learning.views`.
"""

from ridehail_train.base_setup import Setup
from ridehail_train.streets.setup import StreetSetup
from ridehail_train.v0.setup import V0Setup
from ridehail_train.zones.setup import ZoneSetup

SETUPS: dict[str, type[Setup]] = {setup.env_id: setup for setup in (ZoneSetup, V0Setup, StreetSetup)}
FIRST_ENV = V0Setup.env_id  # of every policy of format 1
