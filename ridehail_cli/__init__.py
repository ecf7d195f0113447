"""The ridehail-env command."""

import ridehail_env.plumbing.aliases  # noqa: F401 (It keeps the moved modules of this package importing.)
