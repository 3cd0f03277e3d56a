"""Writing GeoPackages."""

import shutil
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely

from hazardmap._formats.vectors.features import geometries_of

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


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
    """`styles` is QML by layer, which QGIS finds in the file."""
    import pandas as pd
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with tempfile.TemporaryDirectory() as scratch:  # GDAL misreads some folders' names.
            file = Path(scratch, "layers.gpkg")
            for name, features in layers.items():
                flat = features.copy(deep=False)
                if len(features.crs.axis_info) > 2:
                    flat = features.set_crs(features.crs.to_2d(), allow_override=True)
                flat.attrs, shapes = {}, geometries_of(flat)
                multi = (shapely.get_type_id(shapes) >= shapely.GeometryType.MULTIPOINT).any()
                pyogrio.write_dataframe(
                    flat,
                    file,
                    layer=name,
                    promote_to_multi=bool(multi and not np.ptp(shapely.get_dimensions(shapes))),
                    dataset_options={"VERSION": "1.2"},  # Older QGIS warns of newer versions.
                )
            if styles:
                names = list(styles)
                columns = {
                    **dict.fromkeys(("f_table_catalog", "f_table_schema"), ""),
                    "f_table_name": names,
                    "f_geometry_column": "geom",
                    "styleName": names,
                    "styleQML": list(styles.values()),
                    "useAsDefault": True,
                    **dict.fromkeys(("styleSLD", "description", "owner", "ui", "update_time"), ""),
                }
                pyogrio.write_dataframe(pd.DataFrame(columns), file, layer="layer_styles")
            shutil.copyfile(file, path)
    except (DataSourceError, DataLayerError) as error:
        raise OSError(str(error)) from error
