"""QGIS's layers as files that the command can read."""

from __future__ import annotations

import csv
import json
import re
from functools import partial
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator, Sequence

from qgis import core

from .answers import Answers, is_null
from .process import STOPPED
from .rasters import raster_keys

_NESTED_TYPES = (8, 9, 11)  # Qt's map, list and list of strings.


class Exports:
    """Vectors are always copied, since only QGIS knows their selections, filters, joins and edits."""

    def __init__(self, answers: Answers, folder: Path, feedback: Any) -> None:
        self._answers, self._folder, self._feedback = answers, folder, feedback

    def raster(self, name: str) -> dict[str, Any]:
        layer = self._answers.layer("RasterLayer", name)
        copy = partial(self._new_file, name, ".tif", layer.name())
        return raster_keys(self._answers, name, self._feedback, copy)

    def vector(self, name: str, unit_of: Callable[[Any], str] | None = None) -> Path:
        """With `unit_of`, the copy has one field, named unit."""
        source = self._answers.layer("Source", name)
        about = self._answers.describe(name, source.sourceName())
        if not source.sourceCrs().isValid():
            raise core.QgsProcessingException(f"{about} has no CRS. Set one in its properties.")
        own = [_text_field("unit")] if unit_of else list(source.fields())
        # QGIS's writer would drop a field of objects without a word.
        nested = [number for number, field in enumerate(own) if _is_nested(field)]
        fields = core.QgsFields()
        for number, field in enumerate(own):
            fields.append(_text_field(field.name()) if number in nested else field)
        path = self._new_file(name, ".gpkg", source.sourceName())
        options = core.QgsVectorFileWriter.SaveVectorOptions()
        options.driverName, options.fileEncoding = "GPKG", "UTF-8"
        # A layer's own fid need not be unique, and it may have a field named geom.
        options.layerOptions = ["FID=copied_row", "GEOMETRY_NAME=copied_shape"]
        writer = core.QgsVectorFileWriter.create(
            str(path),
            fields,
            source.wkbType(),
            source.sourceCrs(),
            self._answers.context.transformContext(),
            options,
        )
        try:
            own_key = fields.lookupField("copied_row")
            for row, feature in enumerate(self._features(name, source), start=1):
                if unit_of:
                    feature.setAttributes([unit_of(feature)])
                elif own_key >= 0:
                    feature.setAttribute(own_key, row)
                for number in nested:
                    if not (is_null(value := feature[number]) or isinstance(value, str)):
                        feature[number] = json.dumps(value, ensure_ascii=False, default=str)
                if not writer.addFeature(feature):
                    raise core.QgsProcessingException(
                        f"{about} could not be copied ({writer.errorMessage()}). "
                        "Export it as a GeoPackage first."
                    )
        finally:
            del writer  # Only this closes the file.
        return path

    def table(self, name: str) -> Path:
        source = self._answers.layer("Source", name)
        rows = (feature.attributes() for feature in self._features(name, source))
        return self.rows(name, source.sourceName(), source.fields().names(), rows)

    def rows(
        self, name: str, source: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]
    ) -> Path:
        path = self._new_file(name, ".csv", source)
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([_cell(each) for each in row] for row in [headings, *rows])
        return path

    def _features(self, name: str, source: Any) -> Iterator[Any]:
        # The command mends invalid polygons itself, where Processing would stop at them.
        unchecked = core.QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
        is_empty = True
        for feature in source.getFeatures(core.QgsFeatureRequest(), unchecked):
            if self._feedback.isCanceled():
                raise core.QgsProcessingException(STOPPED)
            is_empty = False
            yield feature
        if is_empty:
            about = self._answers.describe(name, source.sourceName())
            raise core.QgsProcessingException(
                f"{about} gives no features. Check its filter and its selection."
            )

    def _new_file(self, name: str, suffix: str, source: str) -> Path:
        self._folder.mkdir(parents=True, exist_ok=True)
        path = self._folder / f"{name.lower()}{suffix}"
        self._answers.copies[path] = source
        return path


def _text_field(name: str) -> Any:
    """By way of a layer, since Qt 5 and Qt 6 name the type differently."""
    field = core.QgsVectorLayer("None?field=text:string(0)", "", "memory").fields().at(0)
    field.setName(name)
    return field


def _is_nested(field: Any) -> bool:
    return int(getattr(field.type(), "value", field.type())) in _NESTED_TYPES


def _cell(value: Any) -> str:
    if is_null(value):
        return ""
    # An apostrophe keeps a name from running as a formula in a spreadsheet.
    return re.sub(r"^(?=[=+@-](?![\d.,]+$))", "'", str(value))
