"""An evaluation's runs, made in this process, in local workers or on a Dask cluster, and stored as they finish."""

from ridehail_agents.evaluation.sweep.loop import exit_if_failed, run_sweep

__all__ = ["exit_if_failed", "run_sweep"]
