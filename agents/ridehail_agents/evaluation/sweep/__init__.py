"""An evaluation's runs, made in this process, in local workers or on a Dask cluster, and stored as they finish."""
