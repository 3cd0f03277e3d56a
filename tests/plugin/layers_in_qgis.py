"""Opens layers in many ways in real QGIS, gives them to the forms, and writes found.json.

Run it with the Python that has QGIS, in the folder that test_layers.py prepares.
"""

import json
import os
import platform
import shutil
import tarfile
import zipfile
from pathlib import Path
from unittest import mock

from in_qgis import HERE, NUMBERS, SOURCE, install, opened, project, run
from osgeo import gdal, osr
from qgis import core
from qgis.PyQt.QtCore import QVariant

RESULT = {"RESULT": str(HERE / "out")}
BLUFF = {
    "DEM": str(HERE / "acads.tif"),
    "ALONG": str(HERE / "crest.gpkg"),
    "SPACING_M": 20,
    "LENGTH_M": 70,
    "BASE_DEPTH_M": 5,
    "COHESION_KPA": 3,
    "FRICTION_DEG": 19.6,
    "UNIT_WEIGHT_KN_M3": 20,
}


def use(command):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue("HAZARDMAP_COMMAND", command)


def raster(source, provider="gdal"):
    layer = core.QgsRasterLayer(str(source), "my dem", provider)
    assert layer.isValid(), source
    return project.addMapLayer(layer)


def stored(path, way):
    """The name by which QGIS opens a GeoTIFF's cells, once they are kept in another way."""
    path = HERE / path
    if way == "zip":
        with zipfile.ZipFile(f"{path}.zip", "w") as archive:
            archive.write(path, f"sheets/{path.name}")
        return f"/vsizip/{path}.zip/sheets/{path.name}"
    if way == "tar":
        with tarfile.open(f"{path}.tar", "w", format=tarfile.GNU_FORMAT) as archive:
            archive.add(path, path.name)
        return f"/vsitar/{path}.tar/{path.name}"
    if way == "netcdf":
        gdal.Translate(f"{path}.nc", str(path), format="netCDF")
        source, copy = gdal.Open(str(path)), gdal.Open(f"{path}.nc", gdal.GA_Update)
        copy.GetRasterBand(1).SetUnitType(source.GetRasterBand(1).GetUnitType())
        del copy
        return f'NETCDF:"{path}.nc":Band1'
    if way.startswith("gpkg"):
        for table, source in [("z", path), ("other", HERE / "acads.tif")][: int(way[-1])]:
            options = [f"RASTER_TABLE={table}", "APPEND_SUBDATASET=YES"]
            gdal.Translate(f"{path}.gpkg", str(source), format="GPKG", creationOptions=options)
        return f"GPKG:{path}.gpkg:z"
    if way == "temporary":
        return shutil.copy(path, core.QgsProcessingUtils.tempFolder())
    if way == "memory":
        gdal.Translate(f"/vsimem/{path.name}", str(path))
        return f"/vsimem/{path.name}"
    return path


def mapped(name, layer, **more):
    return name, run("map", name, NUMBERS | {"DEM": layer.id(), "LOAD": False} | more)


def rasters():
    for name, case in json.loads(Path("cases.json").read_text()).items():
        layer = raster(stored(f"{name}.tif", case["way"]))
        voids = [core.QgsRasterRange(*each) for each in case["voids"]]
        layer.dataProvider().setUserNoDataValue(1, voids)
        yield mapped(name, layer)

    layer = raster(HERE / "tagged.tif")
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    yield mapped("tag unticked", layer)
    layer = raster(HERE / "bands.tif")
    yield mapped("no band", layer)
    yield mapped("band chosen", layer, DEM_BAND=2)
    layer.setRenderer(core.QgsSingleBandGrayRenderer(layer.dataProvider(), 2))
    yield mapped("band shown", layer)

    # A VRT has no unit of its own, so only the CRS says that these are feet.
    plain = gdal.Translate("unitless.tif", "feet-file.tif")
    plain.GetRasterBand(1).SetUnitType("")
    del plain
    for name, address in (("vertical", "compound.vrt"), ("vertical copied", "/vsimem/c.vrt")):
        gdal.Translate(address, str(HERE / "unitless.tif"), outputSRS="EPSG:26910+8228")
        layer = raster(address)
        yield mapped(name, layer)
        layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32610"))
        yield mapped(f"{name} overridden", layer)
    layer = raster(HERE / "unitless.tif")
    if hasattr(layer, "setVerticalCrs"):
        layer.setVerticalCrs(core.QgsCoordinateReferenceSystem("EPSG:8228"))
        yield mapped("vertical set", layer)
        layer = raster(HERE / "unitless.tif")
        layer.elevationProperties().setEnabled(True)
        layer.elevationProperties().setZScale(0.3048)
        yield mapped("elevation scale", layer)

    coded = gdal.GetDriverByName("GTiff").Create("/vsimem/coded.tif", 4, 4, 1, gdal.GDT_Byte)
    coded.SetGeoTransform((600_000, 10, 0, 4_100_000, 0, -10))
    coded.SetProjection(osr.GetUserInputAsWKT("EPSG:32610"))
    table = gdal.RasterAttributeTable()
    table.CreateColumn("rock", gdal.GFT_String, gdal.GFU_Name)
    table.SetValueAsString(0, 0, "shale")
    coded.GetRasterBand(1).SetDefaultRAT(table)
    del coded
    yield mapped("attribute table", raster("/vsimem/coded.tif"))

    formula = core.QgsRasterDataProvider.VirtualRasterParameters()
    source, part = (
        raster(HERE / "feet-file.tif"),
        core.QgsRasterDataProvider.VirtualRasterInputLayers(),
    )
    part.name, part.uri, part.provider = "a", source.source(), "gdal"
    formula.crs, formula.extent, formula.rInputLayers = source.crs(), source.extent(), [part]
    formula.width, formula.height, formula.formula = (
        source.width(),
        source.height(),
        '"a@1" * 0.3048',
    )
    address = core.QgsRasterDataProvider.encodeVirtualRasterProviderUri(formula)
    yield mapped("virtual", raster(address, "virtualraster"))


def vectors():
    """Shift-JIS with no .cpg, in the wrong CRS, filtered, edited, unsaved and partly selected."""
    layer = opened("houses.shp")
    layer.setProviderEncoding("Shift_JIS")
    layer.setCrs(core.QgsCoordinateReferenceSystem("EPSG:32610"))
    layer.setSubsetString("people < 100")
    layer.addExpressionField("people * 2", core.QgsField("twice", QVariant.Int))
    layer.startEditing()
    first = next(layer.getFeatures())
    layer.changeAttributeValue(first.id(), layer.fields().lookupField("people"), 7)
    layer.selectByExpression("people != 2")
    chosen = core.QgsProcessingFeatureSourceDefinition(layer.id(), True)
    fields = {"ASSETS": chosen, "BY": "geom", "SUM": "people", "MAP": "displacement_475y"}
    yield "houses", run("exposure", "houses", RESULT | fields)
    yield "lists", run("exposure", "lists", RESULT | {"ASSETS": opened("lists.geojson").id()})
    people = {"PEOPLE": str(HERE / "tagged.tif"), "SUM": "people"}
    yield "sum of a raster", run("exposure", "none", RESULT | people)
    yield "no such field", run("exposure", "none", RESULT | {"ASSETS": layer.id(), "SUM": "cost"})

    geology = opened("geology.gpkg")
    geology.setFieldAlias(geology.fields().lookupField("w"), "Weight (t/m³)")
    fields = {"COHESION_FIELD": "c_psf", "FRICTION_FIELD": "phi", "UNIT_WEIGHT_FIELD": "w"}
    answers = {"DEM": str(HERE / "dem.tif"), "GEOLOGY": geology.id(), "THICKNESS_M": 2.4}
    yield "field units", run("map", "field units", answers | fields | SOURCE)


def transects():
    yield (
        "acads",
        run("transects", "acads", BLUFF | {"LAYERS": [core.NULL]}),
    )  # As the dialog has it.
    (HERE / "littered").mkdir()
    for name in (".DS_Store", ".directory"):  # Finder's, and KDE's.
        (HERE / "littered" / name).touch()
    full = {
        "LAYERS": ["clay", "4,5", "", "20", 18, "19", "40", *[""] * 7],
        "WATER_DEPTH_M": 3,
        "KH": 0.1,
        "MIN_DEPTH_M": 3,
        "CRACK_DEPTH_M": 1,
        "METHOD": 1,
    }
    yield "layered", run("transects", "littered", BLUFF | SOURCE | full)
    yield "both", run("transects", "none", {"FILE": str(HERE / "cases.json"), "KH": 0.1})
    yield "no spacing", run("transects", "none", BLUFF | {"SPACING_M": None})
    yield "thousands", run("transects", "none", BLUFF | {"LAYERS": ["", "1,250", *[""] * 5]})


def real_runs():
    faults = {"FRICTION_DEG": 95, "SPACING_M": 0, "RU": 2, "BASE_DEPTH_M": 9000}
    faults["LAYERS"] = ["clay", "4", "", "-1", "18", "19", ""]
    yield "bad transects", run("transects", "none", BLUFF | faults)
    ground = {
        key: BLUFF[key] for key in ("DEM", "COHESION_KPA", "FRICTION_DEG", "UNIT_WEIGHT_KN_M3")
    }
    volumes = {"LEAST_VOLUME_M3": 500, "GREATEST_VOLUME_M3": 5000}
    yield "spheres", run("deep_slides", "spheres", ground | volumes)
    yield "bad volumes", run("deep_slides", "none", ground | volumes | {"LEAST_VOLUME_M3": 9000})
    yield "zones", run("zones", "zones", RESULT | {"CLASS": 0})
    own = {"DEM": str(HERE / "dem.tif"), "MASK": str(HERE / "sources.tif"), "TYPE": 2}
    yield "runout", run("runout", "runout", own | {"REACH_ANGLE_DEG": 12})
    yield "runout of a map", run("runout", "hit", RESULT | {"FROM_DISPLACEMENT": True})
    yield "bad angle", run("runout", "none", own | {"REACH_ANGLE_DEG": 95})
    yield "two limits", run("zones", "none", RESULT | {"CLASS": 2, "DISPLACEMENT_CM": 5})
    yield "bad people", run("exposure", "none", RESULT | {"PEOPLE": raster("/vsimem/n.tif").id()})
    yield mapped("unknown unit", raster(stored("cubits.tif", "memory")))


def other_systems():
    from hazardmap_qgis import installation

    with mock.patch.dict(
        os.environ, OSGEO4W_ROOT=str(HERE / "osgeo"), PYTHONHOME="q", VSI_CACHE="1"
    ):
        yield "apart", installation.environment_for(str(HERE / "env/hazardmap.exe"))
        yield "within", installation.environment_for(str(HERE / "osgeo/apps/hazardmap.exe"))
    for qgis, ours in (("x86_64", "arm64"), ("x86_64", "x86_64"), ("arm64", "arm64")):
        mac = mock.patch.multiple(platform, system=lambda: "Darwin", machine=lambda q=qgis: q)
        with mac, mock.patch.object(installation, "remembered", {"machine": ours}.get):
            yield f"{qgis} {ours}", installation.architecture_prefix()


if __name__ == "__main__":
    plugin = install()
    gdal.Translate("/vsimem/n.tif", "dem.tif", scaleParams=[[0, 1, 0, -1]])
    use(str(HERE / "recorder"))
    found = dict([*rasters(), *vectors(), *transects(), *other_systems()])
    use(str(HERE / "real"))
    found |= dict(real_runs())
    found["apart"], found["within"] = list(found["apart"]), list(found["within"])
    Path("found.json").write_text(json.dumps(found))
    os._exit(0)  # QGIS may crash while it shuts down.
