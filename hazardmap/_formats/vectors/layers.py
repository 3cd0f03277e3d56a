"""Finding and reading the layer of a vector file, through GDAL."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from hazardmap._core.doubts import Kind
from hazardmap._core.errors import InputError, Review, listing
from hazardmap._formats.archives import Entry
from hazardmap._formats.encodings import encoding_doubt, guess_encoding
from hazardmap._formats.signatures import VECTOR, refuse_other_format
from hazardmap._formats.tables.read import with_key
from hazardmap._formats.vectors.contents import as_gdal_takes_it, endings_by_content
from hazardmap._formats.vectors.fields import PartRows, end_to_end

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".geojsonl", ".geojsons", ".fgb", ".parquet", ".geoparquet"),
    *(".kml", ".gml", ".gpx", ".osm", ".pbf", ".tab", ".mif", ".dxf"),
)
SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
# GDAL can start at any of their features.
_IN_PARTS = (".gpkg", ".shp", ".fgb")
_PARTS = {".shp": SHAPEFILE_PARTS, ".tab": (".dat", ".map", ".id"), ".mif": (".mid",)}
# What our own counts sum up, and what changes no coordinate or value.
_HARMLESS = re.compile(
    r"Non closed ring|Measured \(M\)|organizePolygons|winding order|Several features with id"
    r"|may only be partially supported|non conformant file extension|More than one layer"
    r"|Could not parse column|Error parsing datetimes"
)


class UnreadableError(InputError):
    """GDAL does not take the file."""


class _Layer(NamedTuple):
    entry: Entry
    address: str
    name: str
    # The places of the features to read. None is all.
    part: range | None = None

    @property
    def options(self) -> dict[str, str]:
        """GDAL's own index of OpenStreetMap's nodes takes only rising, positive ids."""
        return {"USE_CUSTOM_INDEXING": "NO"} if self.entry.suffix in (".osm", ".pbf") else {}


def vector_entries(found: Sequence[Entry]) -> list[Entry]:
    """Those that GDAL opens as vectors. One file stands for its geodatabase."""
    geodatabases = {e.path.parent: e for e in found if e.path.parent.suffix.lower() == ".gdb"}
    return [*geodatabases.values(), *(each for each in found if each.suffix in SUFFIXES)]


def read_layer(
    path: Path,
    entry: Entry,
    found: Sequence[Entry],
    review: Review,
    layer: str | None,
    encoding: str | None,
    expected: Sequence[str],
    part_rows: PartRows | None,
) -> Iterator["GeoDataFrame"]:
    """`path` is as the user gave it, and `found` is all that it stands for."""
    with as_gdal_takes_it(entry, review) as taken:
        with _listening(path, entry, taken) as on_opening:
            chosen = _choose(path, _layers_of(taken), layer)
            parts = _parts(chosen[0], part_rows)
        review.files += _files_of(entry, found)
        for part in parts:
            with _listening(path, entry, taken) as remarks:
                frames = [_read(e._replace(part=part), encoding, expected, review) for e in chosen]
            _pass_on([*on_opening, *remarks], path, review)
            if chosen[1:]:
                names = listing(each.name for each in chosen)
                review.warn(f"{path.name}: its folders {names} are read together.", Kind.NOTICE)
                frames = [end_to_end(frames)]
            yield frames.pop()


def _parts(layer: _Layer, part_rows: PartRows | None) -> Sequence[range | None]:
    import pyogrio

    if part_rows and layer.entry.suffix in _IN_PARTS:
        info = pyogrio.read_info(layer.address, layer=layer.name, force_feature_count=True)
        rows = part_rows(dict(zip(info["fields"], info["dtypes"], strict=True)))
        if rows and info["features"] > rows:
            return [range(start, start + rows) for start in range(0, info["features"], rows)]
    return [None]


def _pass_on(remarks: Sequence[warnings.WarningMessage], path: Path, review: Review) -> None:
    said = (str(each.message) for each in remarks if each.category in (RuntimeWarning, UserWarning))
    for remark in [each for each in dict.fromkeys(said) if not _HARMLESS.search(each)][:3]:
        review.warn(f"{path.name}: GDAL warns: {remark[:300]}", Kind.NOTICE)


def layer_names(entry: Entry) -> list[str]:
    if ".parquet" in endings_by_content(entry):
        return []
    with as_gdal_takes_it(entry, Review()) as taken, _listening(entry.path, entry, taken):
        return list(_layers_of(taken))


def _layers_of(entry: Entry) -> dict[str, _Layer]:
    """Those that have geometry."""
    import pyogrio

    listed = pyogrio.list_layers(address := _address(entry))
    return {name: _Layer(entry, address, name) for name, kind in listed if kind is not None}


@contextmanager
def _listening(path: Path, entry: Entry, taken: Entry) -> Iterator[list[warnings.WarningMessage]]:
    """Gathers GDAL's remarks on `taken`, and puts its errors in terms of the user's file."""
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(record=True, action="always") as remarks:
            yield remarks
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        raise UnreadableError(_cause(path, entry, _address(taken), error)) from error


def _cause(path: Path, entry: Entry, address: str, error: Exception) -> str:
    try:
        refuse_other_format(entry, VECTOR)
    except InputError as other:
        return str(other)
    reason = str(error).split(";")[0].strip().rstrip(".")
    if entry.suffix in SHAPEFILE_PARTS:
        return f"{path.name} is one part of a Shapefile. Name its .shp."
    if ".shx" in reason:
        return f"{entry.name} lacks its .shx. Put all the Shapefile's parts beside it."
    if isinstance(error, UnicodeError):
        return f"{entry.name} is not in the encoding stated. Give the encoding key."
    return (
        f"{path.name} cannot be read as vector data ({reason.replace(address, entry.name)}). "
        "Check that it is whole, with all its parts beside it, or export it as a GeoPackage."
    )


def _files_of(entry: Entry, found: Sequence[Entry]) -> list[Path]:
    if entry.steps:
        return [entry.file]
    if entry.file.parent.suffix.lower() == ".gdb":
        return [each.file for each in found if each.file.parent == entry.file.parent]
    suffixes = [way(s) for s in _PARTS.get(entry.suffix, ()) for way in (str.lower, str.upper)]
    names = {each.name for each in entry.file.parent.iterdir()} if suffixes else set()
    return [entry.file, *(p for p in map(entry.file.with_suffix, suffixes) if p.name in names)]


def _address(entry: Entry) -> str:
    address = entry.address
    if entry.path.parent.suffix.lower() == ".gdb":
        address = address[: -len(entry.name) - 1]
    # pyogrio takes these marks for parts of a URL, but passes on any name that starts with /vsi.
    is_misread = not entry.steps and re.search("[!;]", address)
    return f"/vsisubfile/0,{address}" if is_misread else address


def _choose(path: Path, layers: dict[str, _Layer], wanted: str | None) -> list[_Layer]:
    import pyogrio

    if wanted in layers:
        return [layers[wanted]]
    if wanted is None and len(layers) > 1:
        counts = (
            pyogrio.read_info(
                each.address, layer=each.name, force_feature_count=True, **each.options
            )["features"]
            for each in layers.values()
        )
        layers = {k: each for (k, each), count in zip(layers.items(), counts, strict=True) if count}
    if not layers:
        raise InputError(
            f"{path.name} has no layer with geometry. Check that it is the right file."
        )
    # GDAL makes a layer of each folder in a KML, where people sort one set of places.
    is_one_kml = {each.entry.suffix for each in layers.values()} == {".kml"}
    if wanted is None and (len(layers) == 1 or is_one_kml):
        return list(layers.values())
    raise InputError(
        f"{path.name} has these layers: {listing(layers)}. "
        f"Choose one with the layer key, or --layer: {with_key(path, 'layer', next(iter(layers)))}."
    )


def _read(
    layer: _Layer, encoding: str | None, expected: Sequence[str], review: Review
) -> "GeoDataFrame":
    import pyogrio

    name = layer.entry.name
    if encoding and layer.entry.suffix not in (".shp", ".tab", ".mif", ".dxf"):
        review.warn(f"{name} is always Unicode, so the encoding key has no effect.", Kind.NO_EFFECT)
        encoding = None
    frame = _with_every_value(layer, encoding)
    if encoding or layer.entry.suffix != ".shp":
        return frame
    texts = [*frame, *(v for f in frame if frame[f].dtype.kind == "O" for v in frame[f].unique())]
    text = " ".join(each for each in texts if isinstance(each, str))
    if text.isascii() or pyogrio.read_info(layer.address)["encoding"] != "ISO-8859-1":
        return frame
    # It states no encoding, and Latin-1 has kept its bytes.
    if (guess := guess_encoding(text.encode("latin-1", "replace"), expected)) != "utf-8":
        review.warn(encoding_doubt(name, guess), Kind.ASSUMED)
    return _with_every_value(layer, guess.replace("_", "-"))


def _with_every_value(layer: _Layer, encoding: str | None) -> "GeoDataFrame":
    """pyogrio fails on a list of truth values, and makes floats of a field that has a blank."""
    import pandas as pd
    import pyogrio

    read = partial(
        pyogrio.read_dataframe, layer.address, encoding=encoding, on_invalid="fix", **layer.options
    )

    def stated() -> dict[str, str]:
        info = pyogrio.read_info(layer.address, layer=layer.name, encoding=encoding)
        return dict(zip(info["fields"], map(str, info["dtypes"]), strict=True))

    def quoted(name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    def read_part(part: range) -> "GeoDataFrame":
        span = {"skip_features": part.start, "max_features": len(part)}
        found = read(layer=layer.name, force_2d=True, fid_as_index=True, **span)
        # A Shapefile's places count its deleted records too, so it may have read past the part.
        return found[found.index < part.stop].copy() if layer.entry.suffix == ".shp" else found

    try:
        frame = read_part(layer.part) if layer.part else read(layer=layer.name, force_2d=True)
    except UnicodeError:
        raise
    except ValueError:
        types = stated()
        if not (lists := [name for name, kind in types.items() if "bool" in kind]):
            raise
        frame = read(layer=layer.name, force_2d=True, columns=[*types.keys() - lists])
        casts = ", ".join(f"CAST({quoted(name)} AS character(0))" for name in lists)
        sql = f"SELECT {casts} FROM {quoted(layer.name)}"
        texts = read(sql=sql, sql_dialect="OGRSQL", read_geometry=False)
        for name, (_, values) in zip(lists, texts.items(), strict=True):
            frame[name] = values.map(_truths, na_action="ignore")
    floats = {k: v.dropna() for k, v in frame.items() if v.dtype.kind == "f" and v.hasnans}
    truths = [k for k, v in floats.items() if len(v) and v.isin((0, 1)).all()]
    huge = [name for name, values in floats.items() if (values.abs() >= 2**53).any()]
    for name, kind in stated().items() if truths or huge or layer.part else ():
        if name in truths and kind == "bool":
            frame[name] = frame[name].astype("boolean")
        elif name in huge and kind == "int64":
            where = f"{quoted(name)} IS NOT NULL"
            given = {"fids": floats[name].index} if layer.part else {"where": where}
            whole = read(layer=layer.name, columns=[name], read_geometry=False, **given)
            frame[name] = pd.Series(whole[name].to_numpy(), floats[name].index, "Int64")
        elif layer.part and name in floats and kind == "int64":  # A later part may have huge ones.
            frame[name] = frame[name].astype("Int64")
    return frame


def _truths(text: str) -> bool | list[bool]:
    """GDAL writes one as 1, and a list as (2:1,0)."""
    bits = [bit == "1" for bit in re.findall("[01]", text.rpartition(":")[2])]
    return bits if ":" in text else bits[0]
