"""When a vector file comes in parts."""

import geopandas as gpd
import pytest
import shapely
from support import UTM

from hazardmap._core.errors import Review
from hazardmap._formats.vectors.features import POINTS, VectorOptions, read_in_parts


@pytest.mark.parametrize(
    ("numbers", "rows"),
    [
        (None, [[1, 2], [3, 4], [5]]),
        ("PEOPLE", [[1, 2], [3, 4], [5]]),
        ("worth", [[1, 2, 3, 4, 5]]),
        ("цена", [[1, 2, 3, 4, 5]]),
    ],
)
def test_a_summed_field_of_text_keeps_a_file_whole(tmp_path, monkeypatch, numbers, rows):
    fields = {"people": range(5), "worth": "1.200", "цена": "1.200"}
    frame = gpd.GeoDataFrame(fields, geometry=shapely.points(range(5), 0), crs=UTM)
    frame.to_file(tmp_path / "a.shp", encoding="cp1251")
    (tmp_path / "a.cpg").unlink()
    monkeypatch.setattr("hazardmap._formats.vectors.files.PART_ROWS", 2)
    options = VectorOptions(tmp_path / "a.shp", "cp1251")
    parts = read_in_parts(options, Review(), kinds=[POINTS], numbers=numbers)
    assert [each.index.tolist() for each in parts] == rows
