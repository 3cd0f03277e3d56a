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
_ENOUGH_LETTERS = 5_000_000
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
            if taken.suffix == ".gpkg":
                _refuse_a_stale_count(chosen[0])
            parts = _parts(chosen[0], part_rows)
            encoding = _encoding_of(chosen[0], parts, encoding, expected, review)
        review.files += _files_of(entry, found)
        for part in parts:
            with _listening(path, entry, taken) as remarks:
                frames = [_with_every_value(each._replace(part=part), encoding) for each in chosen]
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


def _encoding_of(
    layer: _Layer,
    parts: Sequence[range | None],
    given: str | None,
    expected: Sequence[str],
    review: Review,
) -> str | None:
    """One for all the parts. None leaves it to GDAL."""
    import pyogrio

    name = layer.entry.name
    if given and layer.entry.suffix not in (".shp", ".tab", ".mif", ".dxf"):
        review.warn(f"{name} is always Unicode, so the encoding key has no effect.", Kind.NO_EFFECT)
        return None
    if given or layer.entry.suffix != ".shp":
        return given
    if pyogrio.read_info(layer.address)["encoding"] != "ISO-8859-1":
        return None
    # It states no encoding, and Latin-1 keeps its bytes.
    text = ""
    for each in (_text_of(layer, part) for part in parts):
        text += "" if each.isascii() else f"{each} "
        if len(text) > _ENOUGH_LETTERS:
            break
    if not text:
        return None
    if (guess := guess_encoding(text[:-1].encode("latin-1", "replace"), expected)) != "utf-8":
        review.warn(encoding_doubt(name, guess), Kind.ASSUMED)
    return guess.replace("_", "-")


def _text_of(layer: _Layer, part: range | None) -> str:
    import pyogrio

    span = {"skip_features": part.start, "max_features": len(part)} if part else {}
    frame = pyogrio.read_dataframe(layer.address, read_geometry=False, **span)
    texts = [*frame, *(v for f in frame if frame[f].dtype.kind == "O" for v in frame[f].unique())]
    return " ".join(each for each in texts if isinstance(each, str))


def _refuse_a_stale_count(layer: _Layer) -> None:
    """pyogrio reads no more features than a GeoPackage says that it has."""
    import pyogrio

    stated = pyogrio.read_info(layer.address, layer=layer.name)["features"]
    sql = f"SELECT COUNT(*) FROM {_quoted(layer.name)} WHERE 1"
    if 0 <= stated < (held := pyogrio.read_dataframe(layer.address, sql=sql).iloc[0, 0]):
        raise InputError(
            f"{layer.entry.name} says that it has {stated:,} features, but holds {held:,}. Mend it "
            "with this SQL, as in QGIS's DB Manager: UPDATE gpkg_ogr_contents SET feature_count = NULL"
        )


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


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
        casts = ", ".join(f"CAST({_quoted(name)} AS character(0))" for name in lists)
        sql = f"SELECT {casts} FROM {_quoted(layer.name)}"
        texts = read(sql=sql, sql_dialect="OGRSQL", read_geometry=False)
        for name, (_, values) in zip(lists, texts.items(), strict=True):
            frame[name] = values.map(_truths, na_action="ignore")
    floats = {k: v.dropna() for k, v in frame.items() if v.dtype.kind == "f" and v.hasnans}
    whole = {name: values for name, values in floats.items() if (values % 1 == 0).all()}
    for name, kind in stated().items() if whole else ():
        if name not in whole or not re.match("bool|int", kind):
            continue
        if (whole[name].abs() >= 2**53).any():
            where = f"{_quoted(name)} IS NOT NULL"
            given = {"fids": whole[name].index} if layer.part else {"where": where}
            exact = read(layer=layer.name, columns=[name], read_geometry=False, **given)
            frame[name] = pd.Series(exact[name].to_numpy(), whole[name].index, "Int64")
        else:
            frame[name] = frame[name].astype("boolean" if kind == "bool" else "Int64")
    return frame


def _truths(text: str) -> bool | list[bool]:
    """GDAL writes one as 1, and a list as (2:1,0)."""
    bits = [bit == "1" for bit in re.findall("[01]", text.rpartition(":")[2])]
    return bits if ":" in text else bits[0]
