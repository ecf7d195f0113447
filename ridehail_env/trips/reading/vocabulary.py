"""The names that columns go by, without case, spaces or punctuation."""

import re
from itertools import product


def plain_name(name: object) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", str(name).casefold())


def _joined(starts: str, ends: str) -> list[str]:
    """Every word of `starts` followed by every word of `ends`."""
    return [start + end for end, start in product(ends.split(), starts.split())]


def _places(end: str, usual: str, rare: str, letters: str) -> dict[str, list[str]]:
    """The names of one end's roles, built from the `usual` words for that end, `rare` ones, and single `letters`.

    A bare name, such as `origin`, is listed both for points and for ids. The column's values decide which it holds.
    """
    bare = f"{usual} {rare}".split()
    names = {}
    for role, axis, letter in [("lat", "latitude lat", "y"), ("lon", "longitude lon lng long", "x")]:
        spellings = [*_joined(usual, axis), *_joined(f"{rare} {letters}", axis), *_joined(axis, f"{usual} {rare}")]
        names[f"{end}_{role}"] = [*spellings, *_joined(f"{usual} {rare}", letter)]
    names[end] = [*_joined(f"{usual} {rare}", POINT), *bare]
    ids = _joined(f"{usual} {rare}", "nodeid node taz ward tract censustract stationid stopid id location")
    names[f"{end}_zone"] = [*_joined(usual, ZONE), *_joined(f"{rare} {letters}", ZONE), *ids, *bare]
    return names


PICKUP = (
    "pickup start origin pickupcentroid startstation pu from",
    "pickuplocation startlocation originblock pickupblock source pick",
    "o s",
)
DROPOFF = (
    "dropoff end destination dropoffcentroid endstation do to dest",
    "dropofflocation endlocation destinationblock dropoffblock target drop",
    "d e",
)
ZONE = "locationid zoneid zone communityarea"
POINT = "location point geom geometry wkt coordinates coords position latlng latlon"
STAMP = "datetime timestamp time"

REQUEST_TIMES = [*_joined("request", STAMP), "rqtime", "requestedat", "requestedon"]
PICKUP_TIMES = [
    *_joined("tpeppickup lpeppickup trippickup pickup tripstart start", f"{STAMP} date"),
    *["startedat", "pickupat", "startedon", "origindatetimetr", *_joined("departure depart origin pu", STAMP)],
    "stime",
]
BOOKING_TIMES = [*_joined("order booking call", STAMP), "orderedat", "bookedat"]
EARLIEST_TIMES = [
    *_joined("earliestpickup earliestdeparture earlieststart earliest", f"{STAMP} at"),
    *_joined("scheduledpickup scheduleddeparture scheduled requestedpickup desiredpickup bookedpickup", f"{STAMP} at"),
    *["earliestpickup", "earliestdeparture", "earlieststart", "earliest", "ept", "scheduledpickup", "scheduledfor"],
    *["bookedfor", "notbefore", "pickupafter", "pickupwindowstart", "timewindowstart", "readytime"],
]
ANY_TIMES = ["datetime", "timestamp", "time", "createdat", "createddate", "date"]
HOURS = [*_joined("pickup start", "hour hr"), "hour", "hr"]
DROPOFF_TIMES = [
    *_joined("tpepdropoff lpepdropoff tripdropoff dropoff tripend end", f"{STAMP} date"),
    *["endedat", "dropoffat", "completedon", "completedat", "destinationdatetimetr", "arrivaltime", "etime"],
]
DURATIONS = "tripduration rideduration duration triptime traveltime"
_PEOPLE = "passenger passengers pax riders persons people travellers travelers seats"
PARTIES = [
    *_joined(_PEOPLE, "count cnt num number requested booked"),
    *_joined("party group", "size"),
    *_joined("n num number numberof noof nb total", _PEOPLE),
    *_PEOPLE.split()[1:],  # A bare `passenger` is more often a name or an id.
    "party",
]

# For each role, its names, the best first.
NAMES = {
    "time": [*REQUEST_TIMES, *PICKUP_TIMES, *BOOKING_TIMES, *ANY_TIMES, *HOURS],
    "date": [*_joined("request pickup start trip ride order service", "date"), "date", "dt"],
    "earliest": EARLIEST_TIMES,
    "party": PARTIES,
    **_places("pickup", *PICKUP),
    **_places("dropoff", *DROPOFF),
    "route": ["polyline", "route", "trajectory", "linestring", "path", "trace", "geometry", "geom", "thegeom", "wkt"],
    "dropoff_time": DROPOFF_TIMES,
    "duration": ["tripseconds", *_joined(DURATIONS, "seconds secs insecs sec s ms minutes min"), *DURATIONS.split()],
    "fare": ["totalamount", "totalamt", "triptotal", "fareamount", "fareamt", "fare"],
    "maybe_count": [
        *_joined("trips rides orders requests", "total count cnt"),
        *_joined("trip ride order request", "count cnt"),
        *_joined("total num n numberof noof", "trips rides orders requests"),
        *["trips", "rides", "orders", "requests", "count", "counts", "cnt", "demand", "flow", "volume"],
    ],
}
NAMES["pickup_zone"].append("locationid")

# Columns that would change a result if they were read: a pattern of their names, and what is assumed in their place.
NOT_USED = {
    "latest(pickup|dropoff|arrival|departure|decision)(date)?(time)?|(pickup|time)windowend|(pickup|dropoff)?deadline"
    "|max(imum)?(wait|waiting|delay|detour|ride|travel)(time)?(s|sec|seconds|min|minutes)?": (
        "the same limits on waiting and delay hold for all requests"
    ),
    "(is)?cancell?ed(at|on)?|cancel(lation)?time|(trip|ride|order|request|booking)?status": (
        "every row is a request, whatever became of it"
    ),
    "sharedrequestflag|sharedtripauthorized|allow(s|ed)?(pooling|sharing)|(pooling|sharing)allowed": (
        "any rider may be pooled"
    ),
    "wavrequestflag|(needs|requires)?wheelchair(accessible|required)?|(requested)?vehicle(type|class)": (
        "any vehicle can serve any request"
    ),
}

# For small tables: patterns of the names of a place's columns, the best first.
_DEGREES = "(deg|degrees|dd|wgs84|[ne])?"
_CENTRE = "(centroid|centre|center)"
LATITUDE = [f"{start}(lat|latitude){_DEGREES}" for start in ("", _CENTRE)] + [".*(lat|latitude)"]
LONGITUDE = [f"{start}(lon|lng|long|longitude){_DEGREES}" for start in ("", _CENTRE)] + [".*(lon|lng|long|longitude)"]
X = "(pos|coord)?x(coord)?"
Y = "(pos|coord)?y(coord)?"

TRIP_IDS = _joined("trip ride order request booking", "id")
LIKE_A_TIME = re.compile(r"(?i)time|date|hora|fecha|zeit|datum|heure|时间|時間|시간|일시|[\W_](at|on|ts)$")
NOT_A_START = re.compile(r"(?i)drop|end|arriv|complet|finish|cancel|updat|modif|wait|travel|trip.?time|zone")
