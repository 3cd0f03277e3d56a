"""GeoParquet. The GDAL in pyogrio's wheels does not read it."""

import json
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from hazardmap._core.arrays import Array
from hazardmap._core.errors import InputError
from hazardmap._formats.archives import Entry
from hazardmap._formats.crs import parse_crs
from hazardmap._formats.vectors.fields import PartRows, make_plain
from hazardmap._formats.vectors.places import GEOMETRY_KEYS

if TYPE_CHECKING:
    from pandas import DataFrame

# With the CRS: None if the geometry has none, and False if there is no geometry.
_Batch = tuple["DataFrame", Any]
# GeoArrow's encodings, which are nested lists of x and y.
_NESTED = ("Point", "LineString", "Polygon", "MultiPoint", "MultiLineString", "MultiPolygon")


def read_parquet(entry: Entry, part_rows: PartRows | None) -> Iterator["DataFrame"]:
    """GeoDataFrames, which may have more rows than are asked for. A plain table comes whole."""
    held, count, rows, is_empty = [], 0, None, True
    for frame, crs in _checked_batches(entry):
        if is_empty and part_rows and crs is not False:
            rows = part_rows(dict(frame.dtypes))
        held.append((frame, crs))
        count, is_empty = count + len(frame), False
        if rows and count >= rows:
            yield _joined(held)
            held, count = [], 0
    if is_empty:
        raise InputError(f"{entry.name} has no rows. Check that it is the right file.")
    if held:
        yield _joined(held)


def _joined(batches: list[_Batch]) -> "DataFrame":
    import pandas as pd
    from geopandas import GeoDataFrame

    frame, crs = pd.concat([each for each, _ in batches], ignore_index=True), batches[-1][1]
    if crs is False:
        return frame
    return GeoDataFrame(frame, geometry="geometry", crs=parse_crs(crs) if crs else None)


def _checked_batches(entry: Entry) -> Iterator[_Batch]:
    try:
        yield from _batches(entry)
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # The library's panics are no Exception.
        raise InputError(
            f"{entry.name} cannot be read as Parquet ({str(error)[-200:]}). Download it again, or "
            "export it as a GeoPackage."
        ) from error


def _batches(entry: Entry) -> Iterator[_Batch]:
    import pandas as pd
    from arro3 import io

    crs: Any = False
    with entry.open() as file:
        file.seek(max(0, entry.size - 4))
        if file.read() != b"PAR1":
            raise EOFError("its end is missing")
        file.seek(0)
        reader = io.read_parquet(file if entry.steps else entry.file)
        geo = json.loads(reader.schema.metadata.get(b"geo", b"{}"))
        for batch in reader:
            columns: dict[str, Any] = {name: batch[name].to_pylist() for name in batch.column_names}
            shapes = None
            if column := geo.get("primary_column") or _binary_column(columns):
                stated: Any = geo["columns"][column] if geo else {"encoding": "WKB", "crs": None}
                shapes = _shapes(columns.pop(column), stated["encoding"])
                own = stated.get("crs", "EPSG:4326")  # Left out, it is longitude and latitude.
                crs = json.dumps(own) if isinstance(own, dict) else own
                for path in stated.get("covering", {}).get("bbox", {}).values():
                    columns.pop(path[0], None)
                columns.pop("geometry", None)
            plain = {name: pd.Series(each, dtype=object) for name, each in columns.items()}
            frame = pd.DataFrame(plain, index=range(batch.num_rows))
            make_plain(frame)
            for name in frame.columns[frame.isna().all()]:
                frame[name] = frame[name].astype(_type_of_blanks(batch.schema.field(name).type))
            if shapes is not None:
                frame["geometry"] = shapes
            yield frame, crs


def _type_of_blanks(stated: Any) -> str:
    """A field keeps its type in a part where no value shows it."""
    from arro3.core import DataType

    if DataType.is_boolean(stated):
        return "boolean"
    if DataType.is_integer(stated):
        return "Int64"
    return "float64" if DataType.is_numeric(stated) else "object"


def _binary_column(columns: dict[str, list[Any]]) -> str | None:
    named = (name for name in columns if name.casefold() in GEOMETRY_KEYS)
    return next((name for name in named if any(isinstance(v, bytes) for v in columns[name])), None)


def _shapes(values: list[Any], encoding: str) -> Array:
    if encoding == "WKB":
        shapes = shapely.from_wkb(np.array(values, object), on_invalid="fix")
    else:
        kind = {each.lower(): each for each in _NESTED}[encoding]
        shapes = [
            shapely.geometry.shape({"type": kind, "coordinates": _pairs(each)}) if each else None
            for each in values
        ]
    return np.asarray(shapely.force_2d(shapes))


def _pairs(nested: Any) -> Any:
    return (nested["x"], nested["y"]) if isinstance(nested, dict) else list(map(_pairs, nested))
