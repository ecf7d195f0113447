"""Downloading a month of New York's trips, and the taxi-zone shapes, into the cache."""

import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path
from typing import IO

from ridehail_env.plumbing.disk_cache import mark_used, trim
from ridehail_env.plumbing.errors import RideHailError, one_of
from ridehail_env.plumbing.files import cache_folder, cannot_write, written_whole
from ridehail_env.plumbing.progress import report

TLC_URL = "https://d37ci6vzurychx.cloudfront.net"
ZONES_PATH = "misc/taxi_zones.zip"
FIRST_MONTHS = {"yellow": "2009-01", "green": "2013-08", "fhv": "2015-01", "fhvhv": "2019-02"}
TIMEOUT_SECONDS = 60


def download_tlc(month: str, base_url: str | None = None) -> tuple[Path, Path]:
    """The cached files of a month's trips and of the zone shapes, downloaded if they are not there yet.

    `month` is like "2016-02" for yellow cabs, or "green:2023-02", "fhv:2021-06", "fhvhv:2024-01".
    `base_url`, or else `$RIDEHAIL_TLC_URL`, names a mirror with TLC's paths.
    """
    base = (base_url or os.environ.get("RIDEHAIL_TLC_URL") or TLC_URL).rstrip("/")
    if not re.match(r"https?://[^/\s]+\S*$", base):
        raise RideHailError(f"The mirror {base!r} is not an address. Write it like https://example.org/tlc")
    return _cached(base, trips_path(month)), _cached(base, ZONES_PATH)


def trips_path(month: str) -> str:
    """Where a month is on TLC's server."""
    service, _, date = str(month).strip().lower().rpartition(":")
    service = one_of("TLC service", service or "yellow", FIRST_MONTHS)
    if not re.fullmatch(r"[0-9]{4}-(0[1-9]|1[0-2])", date):
        raise RideHailError(f"{month!r} is not a month. Write it like 2016-02, or green:2023-02.")
    if date < FIRST_MONTHS[service]:
        raise RideHailError(f"TLC's {service} trips begin in {FIRST_MONTHS[service]}. Choose a later month.")
    return f"trip-data/{service}_tripdata_{date}.parquet"


def _cached(base: str, path: str) -> Path:
    target = cache_folder() / "tlc" / Path(path).name
    url = f"{base}/{path}"
    try:
        if target.is_file():
            with target.open("rb") as file:
                if _is_whole(file, target.suffix):
                    mark_used(target)
                    return target
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=target.parent) as file:  # A killed process leaves no such file behind.
            _fetch(url, file)
            if not _is_whole(file, target.suffix):
                file.seek(0)
                page = file.read(200).lstrip().startswith(b"<")
                raise RideHailError(
                    f"{url} sent {'an HTML or XML page' if page else 'a cut or damaged file'} in place of the data. "
                    "Check the connection (a proxy or a login page may be in the way) and try again."
                )
            file.seek(0)
            with written_whole(target) as draft, draft.open("wb") as copy:
                shutil.copyfileobj(file, copy)
    except OSError as error:
        raise cannot_write(target, error) from error
    trim()
    return target


def _fetch(url: str, file: IO[bytes]) -> None:
    import http.client
    import urllib.error
    import urllib.request

    request = urllib.request.Request(url, headers={"User-Agent": "ridehail-env"})
    try:
        response = urllib.request.urlopen(request, timeout=TIMEOUT_SECONDS)
    except urllib.error.HTTPError as error:
        error.close()
        unpublished = "TLC publishes a month about two months after its end. Check the month, or try again later."
        mend = unpublished if error.code in (403, 404) else "Try again later."
        raise RideHailError(f"{url} answered {error.code} {error.reason}. {mend}") from error
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise RideHailError(f"Cannot reach {url}: {cause}. Check the connection and try again.") from error
    with response:
        size = response.length
        done = 0
        cut = f"The download of {url} was cut short. Check the connection and try again."
        while True:
            try:
                piece = response.read(1 << 18)
            except (OSError, http.client.HTTPException) as error:
                raise RideHailError(cut) from error
            if not piece:
                break
            done += file.write(piece)
            report(f"Downloading {url.rpartition('/')[2]}", done, size or 2 * done)
        if size and done < size:
            raise RideHailError(cut)


def _is_whole(file: IO[bytes], suffix: str) -> bool:
    """Whether a zip or Parquet file is complete. Both formats end in an index, which a cut file lacks."""
    if suffix == ".zip":
        return zipfile.is_zipfile(file)
    file.seek(max(4, file.seek(0, os.SEEK_END) - 4))
    end = file.read()
    file.seek(0)
    return file.read(4) == end == b"PAR1"
