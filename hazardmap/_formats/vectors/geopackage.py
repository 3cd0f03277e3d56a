"""Writing GeoPackages."""

import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from hazardmap._core.arrays import Array
from hazardmap._formats.vectors.features import geometries_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from pandas import DataFrame


def with_fields_before(
    ours: Mapping[str, object],
    features: "GeoDataFrame",
    rename: Callable[[str], str] = "{}_given".format,
) -> "GeoDataFrame":
    """A field of the user's that has one of our names is kept under another."""
    from geopandas import GeoDataFrame

    fields = dict(ours)
    for name, values in features.drop(columns="geometry").items():
        # A GeoPackage ignores the case of names, and keeps two for itself.
        while name.casefold() in {"fid", "geom", *map(str.casefold, fields)}:
            name = rename(name)
        fields[name] = values.array
    return GeoDataFrame(fields, geometry=features.geometry.array, copy=False)


def write_features(path: Path, features: "GeoDataFrame") -> None:
    """One layer, named like the file."""
    write_layers(path, {path.stem: features}, {})


def write_layers(
    path: Path, layers: Mapping[str, "GeoDataFrame"], styles: Mapping[str, str]
) -> None:
    with new_geopackage() as package:
        for name, features in layers.items():
            package.write(name, features)
        package.save(path, styles)


@contextmanager
def new_geopackage() -> Iterator["GeoPackage"]:
    with tempfile.TemporaryDirectory() as scratch:  # GDAL misreads some folders' names.
        yield GeoPackage(Path(scratch, "layers.gpkg"))


class _Writable(CRS):
    """pyogrio asks for the first version of WKT, which some projections lack. GDAL takes the second too."""

    def to_wkt(self, *version: Any, **options: Any) -> str:
        try:
            return super().to_wkt(*version, **options)
        except CRSError:
            return super().to_wkt()


class GeoPackage:
    def __init__(self, file: Path) -> None:
        self._file, self._begun = file, set[str]()

    def write(self, name: str, features: "GeoDataFrame") -> None:
        shapes = geometries_of(features)
        multi = (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any()
        is_one_kind = not (multi and np.ptp(shapely.get_dimensions(shapes)))
        self._write(name, features, promote_to_multi=bool(multi and is_one_kind))

    def append(self, name: str, features: "GeoDataFrame") -> None:
        """A part of a layer of single points, or of polygons."""
        shapes = geometries_of(features)
        if are_points := not shapely.get_dimensions(shapes).any():
            features = features.set_geometry(shapely.get_geometry(shapes, 0), crs=features.crs)
        self._write(name, features, promote_to_multi=not are_points, append=name in self._begun)
        self._begun.add(name)

    def rows_of(self, name: str, places: Array) -> "GeoDataFrame":
        import pyogrio

        return pyogrio.read_dataframe(self._file, layer=name, fids=places + 1)

    def save(self, path: Path, styles: Mapping[str, str]) -> None:
        """`styles` is QML by layer, which QGIS finds in the file."""
        import pandas as pd

        if names := list(styles):
            columns = {
                **dict.fromkeys(("f_table_catalog", "f_table_schema"), ""),
                "f_table_name": names,
                "f_geometry_column": "geom",
                "styleName": names,
                "styleQML": list(styles.values()),
                "useAsDefault": True,
                **dict.fromkeys(("styleSLD", "description", "owner", "ui", "update_time"), ""),
            }
            self._write("layer_styles", pd.DataFrame(columns))
        shutil.copyfile(self._file, path)

    def _write(self, name: str, table: "DataFrame", **options: bool) -> None:
        import pyogrio
        from pyogrio.errors import DataLayerError, DataSourceError

        flat = table.copy(deep=False)
        if "geometry" in table:
            flat = table.set_crs(_Writable(table.crs.to_2d()), allow_override=True)
        flat.attrs, version = {}, {"VERSION": "1.2"}  # Older QGIS warns of newer versions.
        try:
            pyogrio.write_dataframe(
                flat, self._file, layer=name, dataset_options=version, **options
            )
        except (DataSourceError, DataLayerError) as error:
            raise OSError(str(error)) from error
