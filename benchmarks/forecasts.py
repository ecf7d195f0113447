"""Each forecaster's time to fit, from an empty cache, and its error on the test days."""

import argparse
import os
import tempfile
import time

from ridehail_agents.forecasting import forecast_errors
from ridehail_agents.forecasting.forecaster import build_forecaster
from ridehail_cli.console import progress_bar
from ridehail_env.opening import open_scenario


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", help="a prepared scenario; by default the built-in city")
    parser.add_argument("--days", help="test days, like 2016-02-22,2016-02-23; by default the last quarter")
    parser.add_argument("--stage", type=int, default=3)
    parser.add_argument("--forecasters", default="last-value,slot-mean,arima,tgnet", help="names, or my_module:Mine")
    parser.add_argument("--cached", action="store_true", help="use and fill the usual cache of fitted models")
    args = parser.parse_args()
    history, test = open_scenario(args.scenario).split(args.days and args.days.split(","))
    print(f"{test.label}: {len(history.days)} history days, {len(test.days)} test days, stages of {args.stage} epochs")
    print(f"{'':12} {'RMSE':>7} {'MAE':>7} {'fit, CPU s':>11}")
    with tempfile.TemporaryDirectory() as empty:
        if not args.cached:
            os.environ["RIDEHAIL_CACHE"] = empty
        for name in args.forecasters.split(","):
            with progress_bar():
                start = time.process_time()
                forecaster = build_forecaster(name, history, args.stage)
                seconds = time.process_time() - start
                errors = forecast_errors(forecaster, test, args.stage)
            print(f"{name:12} {errors['rmse']:7.3f} {errors['mae']:7.3f} {seconds:11.1f}", flush=True)


if __name__ == "__main__":
    main()
