"""An asset is not a feature: roads in pieces, repeats, tunnels, names and sums."""

import json
from itertools import pairwise

import geopandas as gpd
import numpy as np
import pytest
import shapely
import shapely.ops
from hypothesis import given
from hypothesis import strategies as st
from support import NORTH, UTM, WEST, Site, cells_box, cli, plane, refuse, succeed, warned

import hazardmap as hm
from hazardmap._core.errors import Review
from hazardmap._engine.runner import Runner
from hazardmap._exposure.assets import assess
from hazardmap._exposure.hazard_map import HazardMap
from hazardmap._exposure.parts import AssetFile
from hazardmap._exposure.tables import AssetTables
from hazardmap._formats.settings.load import file_argument, parse
from hazardmap._formats.spatial_inputs import open_inputs
from hazardmap._report.result import Result
from hazardmap._scenario.inventory_schema import Sheets

# Columns 10 to 40 are very high, and the rest of the 60 × 40 cells are low.
BAD = cells_box(10, 0, 40, 40)


def km(cells):
    return pytest.approx(cells / 100 / 0.99972, rel=2e-4, abs=2e-5)


def at(*places):
    return [(WEST + 10 * col, NORTH - 10 * row) for col, row in places]


def line(*places):
    return shapely.LineString(at(*places))


def across(first, last, row=5.5):
    return line((first, row), (last, row))


def point(col, row=5.5):
    return shapely.Point(*at((col, row)))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("band"))
    critical = np.full((40, 60), 0.45)
    critical[:, 10:40] = 0.05
    keys = {
        "terrain": {"dem": site.folder / site.raster("dem.tif", plane(10, shape=critical.shape))},
        "material": {"critical_acceleration_g": site.folder / site.raster("ac.tif", critical)},
        "earthquake": {"arias_m_s": 2},
    }
    hm.run(keys, site.out, report=False)
    return site.out


@pytest.fixture(scope="module")
def expose(result):
    """The command's work, without its files."""
    with open_inputs() as inputs:
        hazard = HazardMap(Result.open(result), "displacement", inputs)

        def run(shapes, by=None, sum_field=None, degrees=False, **fields):
            frame, review = gpd.GeoDataFrame(fields, geometry=list(shapes), crs=UTM), Review()
            if degrees:
                moved = np.asarray(frame.to_crs(4326).geometry)
                frame = frame.set_geometry(shapely.transform(moved, lambda a: a.round(7)), crs=4326)
            options = parse(Sheets, file_argument(frame, "assets"), result).vector_options()
            file = AssetFile(options, review, by=by, sum_field=sum_field)
            found = assess(file, hazard, tables := AssetTables(None, "hazard_class"), Runner(1))
            more = {"warnings": review.warnings, "layers": tables.shown(())}
            return vars(found) | found.totals | more

        yield run


def ranked(found):
    return [(each["name"], each["length_km"]) for each in found["worst_stretches"]]


def some(amounts):
    return {key: each for key, each in amounts.items() if each}


def test_a_road_in_pieces_outranks_a_shorter_whole_one(expose):
    pieces = [across(a, b) for a, b in pairwise([7, 15, 20, 25, 30, 35, 43])]
    found = expose([*pieces, across(7, 20, 9.5)], name=["Long"] * 6 + ["Short"])
    assert ranked(found) == [("Long", km(30)), ("Short", km(10))]
    assert found["worst_stretches"][0]["from_km"] == km(3)


@given(st.integers(0, 2**32))
def test_cutting_turning_and_repeating_a_road_changes_nothing(expose, seed):
    random = np.random.default_rng(seed)
    corners = np.c_[random.uniform(1, 59, 6), np.arange(6) * 6 + random.uniform(1, 4, 6)]
    road = line(*corners)
    cuts = np.sort(random.choice(np.arange(1, 40), 5, replace=False)) / 40
    spans = [*pairwise([0, *cuts, 1]), *np.sort(random.choice(41, (2, 2), replace=False)) / 40]
    pieces = [shapely.ops.substring(road, *each, normalized=True) for each in spans]
    pieces = [each.reverse() if random.random() < 0.5 else each for each in pieces]
    found = expose(random.permutation(pieces), degrees=seed % 2)
    inside = shapely.get_parts(shapely.line_merge(road & BAD))
    exact_km = sorted(shapely.length(inside) / 999.72, reverse=True)
    assert [n for _, n in ranked(found)] == pytest.approx(exact_km, rel=1e-3, abs=3e-4)
    assert sum(found["length_km"].values()) == km(road.length / 10)
    assert warned(found, "coincide")


@given(st.lists(st.tuples(*[st.integers(0, 12)] * 2, st.booleans(), st.integers(0, 1)), max_size=8))
def test_ground_is_counted_once_in_all_and_in_each_group(expose, drawn):
    drawn = [(0, 1, True, 0), *(each for each in drawn if each[0] != each[1])]
    lines = np.array(
        [
            across(5 * a, 5 * b) if level else line((20.5, 3 * a), (20.5, 3 * b))
            for a, b, level, _ in drawn
        ]
    )
    groups = np.array([each[3] for each in drawn])
    found = expose(lines, by="group", group=groups)
    for amounts, own in [
        (found, lines),
        *((v, lines[groups == int(k)]) for k, v in found["by"].items()),
    ]:
        ground = shapely.union_all(own)
        assert amounts["length_km"]["very_high"] == km((ground & BAD).length / 10)
        assert amounts["length_km"]["low"] == km((ground - BAD).length / 10)
    assert sum(n for _, n in ranked(found)) == pytest.approx(
        found["length_km"]["very_high"], abs=1e-4
    )


def test_a_two_way_street_is_one_and_two_carriageways_are_two(expose):
    found = expose([across(7, 43), across(43, 7)], name=["A", "A"], u=[1, 2])
    assert some(found["length_km"]) == {"low": km(6), "very_high": km(30)}
    assert ranked(found) == [("A", km(30))]
    apart = expose([across(7, 43), across(43, 7, 5.6)])
    assert (apart["length_km"]["very_high"], apart["warnings"]) == (km(60), [])


def test_at_a_junction_the_name_runs_on_and_else_the_straight_way(expose):
    lines = [across(12, 20), line((20, 10.5), (20, 5.5)), across(20, 22)]
    assert ranked(expose(lines, name=["A", "A", "B"])) == [("A", km(13)), ("B", km(2))]
    assert ranked(expose(lines)) == [("number 1", km(10)), ("number 2", km(5))]


def test_a_change_of_name_does_not_end_a_stretch_but_a_gap_does(expose):
    found = expose([across(7, 20), across(43, 20.05)], name=["High street", "Hill road"])
    assert ranked(found) == [("Hill road / High street", km(29.95))]
    assert len(ranked(expose([across(7, 20), across(20.3, 43)]))) == 2


def test_lines_that_cross_or_end_on_anothers_side_stay_apart(expose):
    lines = [across(12, 30), line((20, 1), (20, 9)), line((25, 5.5), (25, 8.5))]
    assert [n for _, n in ranked(expose(lines))] == [km(18), km(8), km(3)]


@pytest.mark.parametrize("west", [5, 12])
@pytest.mark.parametrize("in_pieces", [False, True])
def test_a_ring_has_no_ends(expose, west, in_pieces):
    corners = [(20, 5.5), (30, 5.5), (30, 9.5), (west, 9.5), (west, 5.5), (20, 5.5)]
    found = expose([line(*each) for each in pairwise(corners)] if in_pieces else [line(*corners)])
    cells = 44 if west == 5 else 2 * (18 + 4)
    assert [n for _, n in ranked(found)] == [km(cells)]
    assert found["layers"]["worst_stretches"].length[0] == pytest.approx(10 * cells)


@pytest.mark.parametrize(
    "fields",
    [
        {"tunnel": ["T", "F"], "bridge": ["F", "F"]},
        {"TUNNEL": ["yes", None]},
        {"tunnel": [True, False]},
        {"tunnel": [1.0, np.nan]},
        {"tunnel": ["yes", "building_passage"]},
        {"brunnel": ["tunnel", ""]},
        {"other_tags": ['"layer"=>"-1","tunnel"=>"yes"', '"tunnel:name"=>"yes","tunnel"=>"no"']},
        {"tags": [{"tunnel": "yes"}, {"note": "tunnel"}]},
        {"road_flags": [[{"values": ["is_tunnel"], "between": None}], [{"values": ["is_link"]}]]},
    ],
)
def test_a_tunnel_is_marked_and_ranks_last(expose, fields):
    found = expose(
        [across(7, 43), across(7, 20, 9.5)], name=[None, " "], ref=["H4", "F21"], **fields
    )
    assert ranked(found) == [("F21", km(10)), ("H4", km(30))]
    assert [each["tunnel_km"] for each in found["worst_stretches"]] == [0, km(30)]
    assert (found["length_km"]["very_high"], found["tunnel_km"]["very_high"]) == (km(40), km(30))
    assert warned(found, "0.36 km of tunnels", "portals")


def test_a_stretch_runs_over_a_bridge_and_ends_at_a_portal(expose):
    rules = [
        {"values": ["is_bridge"], "between": [0.25, 0.3125]},
        {"values": ["is_link", "is_tunnel"], "between": [0.5125, 0.75]},
    ]
    found = expose([across(5, 45)], road_flags=[rules], names=[{"primary": "Côte", "common": None}])
    rows = [
        (r["name"], r["length_km"], r["bridge_km"], r["tunnel_km"])
        for r in found["worst_stretches"]
    ]
    assert rows == [
        ("Côte", km(15.5), km(2.5), 0),
        ("Côte", km(5), 0, 0),
        ("Côte", km(9.5), 0, km(9.5)),
    ]


def test_ways_that_were_merged_are_not_taken_for_a_whole_tunnel(expose):
    found = expose([across(7, 43)], osmid=[[4, 5]], tunnel=["yes"])
    assert "tunnel_km" not in found
    assert warned(found, "only part of their length")


def test_each_feature_takes_the_first_name_that_it_has(expose):
    found = expose(
        map(point, range(11, 16)),
        NAME=["School", None, "", None, None],
        label=["x", "y", "Clinic", None, None],
        other_tags=[None, '"ref"=>"B \\"2\\""', None, None, None],
        id=[1, 2, 3, 4, np.nan],
    )
    names = [each["name"] for each in found["worst_assets"]]
    assert names == ["School", 'B "2"', "Clinic", "4", "number 5"]


def test_each_point_of_a_multipoint_counts(expose):
    houses = shapely.MultiPoint([point(col) for col in (15, 45, 47, 49)])
    found = expose([houses], sum_field="people", people=[20])
    assert some(found["count"]) == {"very_high": 1, "low": 3}
    assert some(found["sum"]) == {"very_high": 5, "low": 15}


def test_every_kind_in_a_collection_is_measured(expose):
    inner = shapely.GeometryCollection([across(7, 43), point(50, 30), point(46, 11)])
    found = expose(
        [shapely.GeometryCollection([inner, cells_box(45, 10, 47, 12)])], None, "v", v=[9]
    )
    assert found["length_km"]["very_high"] == km(30)
    assert some(found["count"]) == {"low": 2}  # The point within the polygon is its label.
    assert sum(found["sum"].values()) == pytest.approx(9)


def test_repeated_polygons_count_once_and_overlaps_are_told(expose):
    house = cells_box(12, 2, 14, 4)
    shapes = [house, house.reverse(), shapely.MultiPolygon([house])]
    found = expose(shapes, by="use", sum_field="n", use=list("aab"), n=[1, 2, 4])
    assert (found["count"]["very_high"], len(found["worst_assets"])) == (1, 1)
    assert found["area_km2"]["very_high"] == pytest.approx(4e-4, rel=1e-3)
    assert [each["count"]["very_high"] for each in found["by"].values()] == [1, 1]
    assert found["sum"]["very_high"] == 7
    assert warned(found, "2 of 3 polygons repeat")
    assert warned(found, "takes in every feature")
    (said,) = expose([house, cells_box(13, 2, 15, 4)])["warnings"]
    assert float(said.partition("about ")[2].split()[0]) == pytest.approx(25, abs=2)
    assert not expose([house, cells_box(14, 2, 16, 4)])["warnings"]


def test_points_at_one_address_are_repeats_only_if_all_else_is_equal(expose):
    found = expose([point(15)] * 3, sum_field="n", taxonomy=["MUR", "W", "W"], n=[1, 2, 2])
    assert (found["count"]["very_high"], found["sum"]["very_high"]) == (2, 5)
    assert warned(found, "1 of 3 points repeat")


@given(
    st.lists(st.tuples(st.integers(-5, 55), st.integers(1, 30), st.integers(0, 1000)), max_size=5)
)
def test_a_sum_is_shared_out_by_length_and_area(expose, drawn):
    drawn = [(5, 10, 1), *drawn]
    shapes = [
        across(col, col + size, n + 0.5) if value % 2 else cells_box(col, n, col + size, n + 1)
        for n, (col, size, value) in enumerate(drawn)
    ]
    found = expose(shapes, sum_field="v", v=[each[2] for each in drawn])
    bad = sum(v * max(0, min(col + size, 40) - max(col, 10)) / size for col, size, v in drawn)
    assert found["sum"]["very_high"] == pytest.approx(bad, rel=1e-4)
    assert sum(found["sum"].values()) == pytest.approx(sum(each[2] for each in drawn))
    assert warned(found, "spread evenly")


@pytest.mark.parametrize(
    ("cells", "total"),
    [
        (["1200", " 3.5 ", "n/a"], 1203.5),
        (["1,200,000", "1,200", None], 1_201_200),
        (["1.200,5", "1 200", ""], 2400.5),
        ([2, "3", None], 5),
    ],
)
def test_numbers_in_text_are_summed_and_blanks_are_counted(expose, cells, total):
    found = expose(map(point, (11, 12, 13)), sum_field="People", people=cells)
    assert found["sum"]["very_high"] == total
    assert warned(found, "1 of 3 features have no 'People'")


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["5", "many"], "feature 2, field 'v': 'many' is not a number"),
        (["5", "1,200"], "may be a decimal or thousands"),
        ([5, np.inf], "'inf' is not a number"),
        ([None, ""], "is blank"),
    ],
)
def test_what_cannot_be_summed_is_refused(expose, cells, cause):
    with pytest.raises(hm.InputError, match=cause):
        expose([point(11), point(12)], sum_field="v", v=cells)


def test_a_row_of_many_buildings_through_the_command(result, site):
    (x, y), (other, _) = at((15, 5), (45, 5))
    rows = f"id,x,y,number,taxonomy,night\na1,{x},{y},250,MUR,1200\na2,{other},{y},3,W,10"
    command = "exposure", result, site.folder / site.text("a.csv", rows), "--crs", UTM
    command += "-o", site.out, "--overwrite"
    assert warned(succeed(*command), '--sum "number"')
    assert "sum of number" in cli(*command, "--sum", "number").stdout
    assert "250 of 253 in the sum of number" in (site.out / "report.html").read_text("utf-8")
    found = succeed(*command, "--sum", "night", "--by", "taxonomy")
    assert some(found["sum"]) == {"very_high": 1200, "low": 10}
    assert (found["sum_field"], some(found["by"]["W"]["sum"])) == ("night", {"low": 10})
    people = site.folder / site.raster("people.tif", [[1]])
    assert "Leave out --sum" in refuse(
        "exposure", result, people, "-o", site.folder / "x", "--sum", "a"
    )


def test_a_road_over_two_sheets_with_lists_in_its_fields(result, site):
    crs = {"type": "name", "properties": {"name": UTM}}
    for name, shape, bridge in (("a", across(7, 20), "no"), ("b", across(43, 20), "viaduct")):
        fields = {"name": ["Upper", "Hill"], "kind": ["primary", "secondary"], "bridge": bridge}
        feature = {"type": "Feature", "properties": fields, "geometry": shape.__geo_interface__}
        sheet = {"type": "FeatureCollection", "crs": crs, "features": [feature]}
        site.text(f"{name}.geojson", json.dumps(sheet))
    sheets = sorted(site.folder.glob("*.geojson"))
    found = succeed("exposure", result, *sheets, "--by", "kind", "-o", site.out)
    assert (ranked(found), [*found["by"]]) == ([("Upper; Hill", km(30))], ["primary; secondary"])
    assert "Upper; Hill (200 m on bridges)" in (site.out / "report.html").read_text("utf-8")


def test_a_route_runs_on_through_ground_that_it_shares(expose):
    longer = line((20, 38.5), (20, 5.5), (25, 5.5), (25, 38.5))
    found = expose([across(7, 43), longer], name=["A", "B"])
    assert ranked(found) == [("B", km(71)), ("A", km(30))]
    assert found["length_km"]["very_high"] == km(96)
