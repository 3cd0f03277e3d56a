"""An earthquake's preferred ShakeMap, from the USGS's catalogues (ComCat), real or scenario."""

import base64
import json
import re
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, quote
from hazardmap._formats.rasters.raster import MemoryRaster
from hazardmap._formats.ruptures import read_rupture
from hazardmap._formats.shakemaps import read_shakemap
from hazardmap._start.download import Downloader, DownloadError, RefusedError, Remote, distrusting
from hazardmap._start.drafts import SOURCE_KEYS
from hazardmap._start.services import Source, source_of

FOLDER = "shakemap"
# For each key of a scenario, the product's files that serve, best first, and our name for each.
_FILES = {
    "shakemap": {r"grid\.xml\.zip": "grid.xml.zip", r"grid\.xml": "grid.xml"},
    "shakemap_uncertainty": {
        r"uncertainty\.xml\.zip": "uncertainty.xml.zip",
        r"uncertainty\.xml": "uncertainty.xml",
    },
    "rupture": {r"rupture\.json": "rupture.json", r"[\w.-]*fault\.txt": "rupture.txt"},
}
_LABELS = {"shakemap": "ShakeMap", "shakemap_uncertainty": "Uncertainty", "rupture": "Rupture"}
_FIND_ID = "Take the ID from the earthquake's USGS page."


@dataclass(frozen=True)
class Event:
    title: str
    keys: dict[str, str]  # Of its [[earthquake]].
    pga_g: MemoryRaster
    sources: list[Source]


def fetch_event(
    event: str, address: str, downloader: Downloader, folder: Path, review: Review
) -> Event:
    """Put the event's files into `folder`."""
    title, credit, files = _look_up(event, address, downloader)
    found = {"shakemap": _fetch_first(downloader, "shakemap", files["shakemap"])}
    with distrusting(*found["shakemap"]):
        pga_g = read_shakemap(found["shakemap"][1], Review()).motions["pga_g"]
    for key in ("shakemap_uncertainty", "rupture"):  # A map can be made without these.
        lesser = _fetch_lesser(downloader, key, files[key])
        if isinstance(lesser, str):
            review.warn(f"the scenario has no {key}: {lesser}", Kind.LEFT_OUT)
        else:
            found[key] = lesser
    (folder / FOLDER).mkdir()
    keys, sources = {}, []
    for key, (file, place) in found.items():
        keys[key] = f"{FOLDER}/{file.name}"
        shutil.copyfile(place, folder / keys[key])
        sources.append(source_of(keys[key], file.url, place, credit))
    return Event(title, keys, pga_g, sources)


def _fetch_first(downloader: Downloader, key: str, files: Sequence[Remote]) -> tuple[Remote, Path]:
    """The catalogue may list a file that its server does not have."""
    for file in files[:-1]:
        with suppress(RefusedError):
            return file, downloader.fetch(_LABELS[key], [file])[0]
    return files[-1], downloader.fetch(_LABELS[key], files[-1:])[0]


def _fetch_lesser(
    downloader: Downloader, key: str, files: Sequence[Remote]
) -> tuple[Remote, Path] | str:
    """The file and its place, or why there is none to use."""
    if not files:
        return "this ShakeMap comes without one."
    try:
        file, place = _fetch_first(downloader, key, files)
        with distrusting(file, place):
            if key == "shakemap_uncertainty":
                read_shakemap(place, Review(), needs="STDPGA")
            elif not read_rupture(place, Review()).segments:
                return "this ShakeMap takes the source as a point. A later one may have the fault."
    except RefusedError as error:
        return (
            f"the catalogue lists {files[-1].name}, but its server answered HTTP {error.status}. "
            "To try for it again, run init into a new folder."
        )
    except DownloadError as error:
        return f"{error} That needs a new folder."
    return file, place


def _look_up(
    event: str, address: str, downloader: Downloader
) -> tuple[str, str, dict[str, list[Remote]]]:
    if not re.fullmatch(r"[A-Za-z0-9_][A-Za-z0-9_.-]{2,159}", event):
        raise InputError(
            f"--event: {quote(event)} is no event ID. Give what follows eventpage/ in the address "
            "of the earthquake's USGS page, such as us20002926."
        )
    catalogue, url, reply = _details(event, address, downloader)
    try:
        detail = json.loads(reply)
        product = _preferred(event, detail)
        version = product.get("properties", {}).get("version")
        credit = (
            f"ShakeMap of {event}{f', version {version}' if version else ''}, by network "
            f"{product['source']}, from the U.S. Geological Survey."
        )
        if catalogue == "scenario":
            credit += " It is a scenario, not an earthquake that has happened."
        title = str(detail["properties"].get("title") or event)
        return title, credit, _files(event, product["contents"], address)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise DownloadError(
            f"{url} did not answer with an earthquake's details. Check the address, and that the "
            "network needs no sign-in."
        ) from error


def _details(event: str, address: str, downloader: Downloader) -> tuple[str, str, bytes]:
    """The catalogue that knows the event, its address there, and the reply."""
    is_like_scenario = event.lower().endswith("_se")
    for catalogue in ("scenario", "event") if is_like_scenario else ("event", "scenario"):
        url = f"{address}/fdsnws/{catalogue}/1/query?eventid={event}&format=geojson"
        try:
            return catalogue, url, downloader.read(url)
        except RefusedError as error:
            if error.status == 409:
                raise InputError(
                    f"--event: {address} has deleted the event {event}. {_FIND_ID}"
                ) from error
            if error.status not in (204, 400, 404):
                raise
    raise InputError(f"--event: {address} knows no event {event}, real or scenario. {_FIND_ID}")


def _preferred(event: str, detail: Any) -> Any:
    """ComCat's rule: the greatest weight, and among equals the latest."""
    by_type = detail["properties"]["products"]
    products = by_type.get("shakemap") or by_type.get("shakemap-scenario", [])
    if live := [each for each in products if each["status"].upper() != "DELETE"]:
        return max(live, key=lambda each: (each["preferredWeight"], each["updateTime"]))
    values = [detail["properties"].get("mag"), *detail["geometry"]["coordinates"]]
    keys = zip(SOURCE_KEYS, values, strict=False)
    source = ", ".join(f"{key} = {value:g}" for key, value in keys if value is not None)
    raise InputError(
        f"--event: {event} has no ShakeMap. If it has just happened, try again later. Or use --dem "
        f"or --bounds without --event, and fill in the catalogue's values: {source}."
    )


def _files(event: str, contents: dict[str, Any], address: str) -> dict[str, list[Remote]]:
    files = {
        key: [
            _remote(about, name, address)
            for pattern, name in names.items()
            for path, about in contents.items()
            if re.fullmatch(f"download/{pattern}", path) and about.get("url")
        ]
        for key, names in _FILES.items()
    }
    if not files["shakemap"]:
        raise InputError(
            f"--event: the ShakeMap of {event} has no grid.xml. Try again later, or get a grid.xml "
            "or raster.zip from the earthquake's USGS page and give it as --shakemap."
        )
    return files


def _remote(about: dict[str, Any], name: str, address: str) -> Remote:
    # Never less secure than the address that the user chose.
    if not about["url"].startswith(("https://", f"{address.partition(':')[0]}://")):
        raise ValueError(about["url"])
    return Remote(about["url"], name, int(about["length"]), _digest(about.get("sha256")))


def _digest(stated: str | None) -> bytes | None:
    """The USGS's software writes base64. Older products state none."""
    if not stated:
        return None
    if len(stated) == 64:  # Hexadecimal.
        return bytes.fromhex(stated)
    return base64.urlsafe_b64decode(stated + "==")
