"""The ways in which a policy can be trained.

Another needs a `Setup` here, and its env needs a view in `ridehail_env.learning.views`.
"""

from ridehail_env import RideHailError
from ridehail_env.learning.views import DEFAULT_ENV
from ridehail_train.base_setup import Setup
from ridehail_train.streets.offers.setup import OffersSetup
from ridehail_train.streets.setup import StreetSetup
from ridehail_train.streets.values.setup import ValuesSetup
from ridehail_train.training_options import Options
from ridehail_train.v0.setup import V0Setup
from ridehail_train.zones.setup import ZoneSetup

SETUPS: tuple[type[Setup], ...] = (
    OffersSetup,
    ValuesSetup,
    ZoneSetup,
    V0Setup,
    StreetSetup,
)
FIRST_ENV = V0Setup.env_id  # of every policy of format 1


def env_for(options: Options) -> str:
    """The id of the env in which a new training with these options learns."""
    return OffersSetup.env_id if options.policy == "offers" else DEFAULT_ENV[options.rules.world]


def setup_for(env_id: str, algo: str) -> type[Setup]:
    """The setup that trains this algorithm in this env, and plays what it has trained."""
    for setup in SETUPS:
        if setup.env_id == env_id and algo in setup.algos:
            return setup
    raise RideHailError(f"This ridehail-env has no algorithm {algo!s:.60} on {env_id:.60}. Upgrade ridehail-env.")
