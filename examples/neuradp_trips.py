"""Turn NeurADP's request files (Shah, Lowalekar and Varakantham 2020) into trips for `ridehail-env prepare`.

    python neuradp_trips.py files_60sec/test_flow_5000_{1,2,3}.txt --nodes zone_latlong.csv \\
        --ignore ignorezonelist.txt --start taxi_3000_final.txt --first-date 2016-03-21

A request file is one day: its number of epochs, then for each epoch a line like `Flows:7-7` and lines of
`origin,destination,count`. As in NeurADP, a request is released when its epoch begins, and is left out if both its
ends are one node or one is on the ignore list. The files have no dates, so you give them.
"""

import argparse
import datetime
import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from ridehail_env import RideHailError
from ridehail_env.plumbing.files import written_whole

DAY_SECONDS = 86_400
WHOLE, DEGREES = r"(\d{1,9})(?:\.0*)?", r"(-?\d+(?:\.\d*)?)"
EPOCH, FLOW = re.compile(r"Flows:(\d{1,9})-\d+"), re.compile(rf"{WHOLE},{WHOLE},(\d{{1,4}})(?:\.0*)?")


def lines(file):
    """The lines that are not blank, without their spaces, each with where it stands."""
    try:
        content = file.read_bytes()
    except OSError as error:
        raise RideHailError(f"Cannot read {file}: {error.strerror}. Check its name.") from None
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    found = [(number, "".join(line.split())) for number, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not found:
        raise RideHailError(f"{file} is empty. Fetch it again.")
    return [(f"Line {number} of {file}", line) for number, line in found]


def fields(pattern, where, line, expected):
    if not (match := re.fullmatch(pattern, line)):
        raise RideHailError(f"{where} is {line!r:.50}, not {expected}. Check that it is the right file, and whole.")
    return match.groups()


def read_nodes(file):
    """{node: (latitude, longitude)}. Despite its name, zone_latlong.csv has the longitude first."""
    nodes = {}
    for where, line in lines(file):
        node, longitude, latitude = fields(f"{WHOLE},{DEGREES},{DEGREES}", where, line, "node,longitude,latitude")
        place = float(latitude), float(longitude)
        if not (-60 < place[0] < 85 and abs(place[1]) <= 180):
            raise RideHailError(f"{where} is in no city. The order must be node,longitude,latitude.")
        if nodes.setdefault(int(node), place) != place:
            raise RideHailError(f"{where} gives the node {node} a second place. Keep one.")
    return nodes


def read_list(file):
    return [(where, int(fields(WHOLE, where, line, "one node's number")[0])) for where, line in lines(file)]


def place_of(node, nodes, where):
    if node not in nodes:
        raise RideHailError(f"{where} has the node {node}, which --nodes lacks. Use files of one data set.")
    return nodes[node]


def read_day(file, date, nodes, ignored):
    """A day's trips, and how many requests were left out."""
    first, *rest = lines(file)
    epochs = int(fields(WHOLE, *first, "the number of epochs, like 1440")[0])
    if not epochs or DAY_SECONDS % epochs:
        raise RideHailError(f"{file} has {epochs:,} epochs, which do not divide a day. Give files of whole days.")
    rows, epoch, left_out = [], -1, 0
    for where, line in rest:
        if epoch < 0 or line.startswith("Flows"):
            epoch += 1
            if int(fields(EPOCH, where, line, f"Flows:{epoch}-{epoch}")[0]) != epoch or epoch == epochs:
                raise RideHailError(f"{where} is out of turn: epochs run from 0 to {epochs - 1}. Fetch it again.")
            continue
        origin, destination, count = map(int, fields(FLOW, where, line, "origin,destination,count"))
        if origin == destination or origin in ignored or destination in ignored:
            left_out += count
        else:
            ends = *place_of(origin, nodes, where), *place_of(destination, nodes, where)
            rows += [(epoch * DAY_SECONDS // epochs, *ends)] * count
    if epoch + 1 < epochs:
        raise RideHailError(f"{file} ends after {epoch + 1:,} of its {epochs:,} epochs. Fetch it again.")
    if not rows:
        raise RideHailError(f"{file} has no request between two usable nodes. Check --ignore, or leave the file out.")
    places = [f"{end}_{axis}" for end in ("pickup", "dropoff") for axis in ("latitude", "longitude")]
    trips = pd.DataFrame(rows, columns=["pickup_datetime", *places])
    trips["pickup_datetime"] = pd.Timestamp(date) + pd.to_timedelta(trips["pickup_datetime"], unit="s")
    return trips, left_out


def dated(files, first, dates):
    """{date: file}. From a first date, the files are weekdays in a row, in the order of their numbers."""
    if len({file.resolve() for file in files}) < len(files):
        raise RideHailError("A request file is given twice. Give each once.")
    if first:
        if first.weekday() > 4:
            raise RideHailError(f"{first} is not a weekday. Choose one, or give every file's date with --dates.")
        files = sorted(files, key=lambda file: [int(number) for number in re.findall(r"\d+", file.name)])
        dates = pd.bdate_range(first, periods=len(files)).date
    if not len(files) == len(dates) == len(set(dates)):
        raise RideHailError(f"--dates needs {len(files)} different dates, one for each request file.")
    return dict(zip(dates, files, strict=True))


def convert(args):
    days, nodes = dated(args.requests, args.first_date, args.dates), read_nodes(args.nodes)
    ignored = {node for _, node in read_list(args.ignore)} if args.ignore else set()
    outputs, starts, told = [args.out / f"{date}.parquet" for date in days], args.out / "starts.csv", []
    for output in [*outputs, *[starts] * bool(args.start)]:
        if output.exists() and not args.overwrite:
            raise RideHailError(f"{output} exists. Choose another --out, or pass --overwrite.")
    with ExitStack() as drafts:  # No file appears unless all can be read.
        if args.start:
            places = [place_of(node, nodes, where) for where, node in read_list(args.start)]
            table = pd.DataFrame(places, columns=["latitude", "longitude"])
            table.to_csv(drafts.enter_context(written_whole(starts)), index=False)
            told.append(f"{starts}: {len(places):,} starting places, for evaluate --streets --start")
        for (date, file), output in zip(days.items(), outputs, strict=True):
            trips, left_out = read_day(file, date, nodes, ignored)
            trips.to_parquet(drafts.enter_context(written_whole(output)), index=False)
            told.append(f"{output}: {len(trips):,} trips from {file.name}, {left_out:,} left out")
    print(*told, "Next, with --roads FILE if you have the road network:", sep="\n")
    print(shlex.join(["ridehail-env", "prepare", *map(str, outputs), "--streets", "--out", str(args.out / "scenario")]))


def date(text):
    return datetime.date.fromisoformat(text)


parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("requests", nargs="+", type=Path, help="files like test_flow_5000_1.txt")
parser.add_argument("--nodes", required=True, type=Path, help="zone_latlong.csv")
parser.add_argument("--ignore", type=Path, help="ignorezonelist.txt; without it, you get more requests than NeurADP")
parser.add_argument("--start", type=Path, help="the vehicles' first nodes, like taxi_3000_final.txt")
when = parser.add_mutually_exclusive_group(required=True)
when.add_argument("--first-date", type=date, help="of the lowest-numbered file; the others get the next weekdays")
when.add_argument("--dates", type=date, nargs="+", help="a date like 2016-03-21 for each file, in their order")
parser.add_argument("--out", type=Path, default=Path("neuradp"), help="the folder to write to (default: neuradp)")
parser.add_argument("--overwrite", action="store_true", help="replace files of an earlier run")
try:
    convert(parser.parse_args())
except RideHailError as error:
    parser.exit(2, f"Error: {error}\n")
