"""One generated fault in every format, and real files against what their authors state."""

import json
import math
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod, Transformer
from support import NORTH, UTM, WEST, warned
from test_parsers import damaged

from hazardmap._core.errors import InputError, Review
from hazardmap._formats.ruptures import read_rupture

LAYERS = "arias_intensity"
GLOBE = Geod(ellps="WGS84")
CELL = Transformer.from_crs(UTM, 4326, always_xy=True).transform(WEST + 5, NORTH - 5)
SIDE_KM = 3 * math.sqrt(2)


def at(east_km, north_km, depth_km, origin=CELL):
    azimuth = math.degrees(math.atan2(east_km, north_km))
    return [*GLOBE.fwd(*origin, azimuth, 1000 * math.hypot(east_km, north_km))[:2], depth_km]


def node(row, col, origin=CELL):
    """A plane that strikes north from abeam the first cell, and dips 45° east from 10 km east."""
    return at(11 + 3 * row, 4 * col, 1 + 3 * row, origin)


RING = [node(0, 0), node(0, 5), node(4, 5), node(4, 0)]
EVEN = np.ones((4, 5))
LON, LAT, _ = HYPOCENTRE = node(2, 2)


def ring_json(ring, **header):
    geometry = {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}
    return json.dumps({"metadata": header, "features": [{"geometry": geometry}]})


def point_xml(tag, point):
    return '<{} lon="{}" lat="{}" depth="{}"/>'.format(tag, *point)


def nrml(kind, surface):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<nrml xmlns:gml="http://www.opengis.net/gml" '
        f'xmlns="http://openquake.org/xmlns/nrml/0.5"><{kind}Rupture><magnitude>7</magnitude>'
        f"<rake>270</rake>{point_xml('hypocenter', HYPOCENTRE)}{surface}</{kind}Rupture></nrml>"
    )


def plane_xml(first, last):
    tags = {"topLeft": (0, first), "topRight": (0, last)}
    tags |= {"bottomLeft": (4, first), "bottomRight": (4, last)}
    corners = "".join(point_xml(tag, node(*place)) for tag, place in tags.items())
    return f"<planarSurface>{corners}</planarSurface>"


def line_xml(tag, points, more=""):
    numbers = " ".join(str(number) for point in points for number in point)
    line = f"<gml:LineString><gml:posList>{numbers}</gml:posList></gml:LineString>"
    return f"<{tag}>{line}{more}</{tag}>"


def complex_xml(top, middle, bottom):
    edges = {"faultTopEdge": top, "intermediateEdge": middle, "faultBottomEdge": bottom}
    lines = "".join(line_xml(*each) for each in edges.items())
    return nrml("complexFault", f"<complexFaultGeometry>{lines}</complexFaultGeometry>")


def fsp(slip=EVEN, anchor="top-center", split=None):
    text = (
        f"% FINITE-SOURCE RUPTURE MODEL\n% Loc : LAT = {LAT} LON = {LON} DEP = 7\n"
        "% Size : LEN = 20 km Mw = 7.00\n% Mech : STRK = 0 DIP = 45 RAKE = -90 Htop = 1 km\n"
        f"% Invs : Dx = 4 km Dz = {SIDE_KM} km Nsg = {2 if split else 1}\n"
        f"% Coordinates are given for {anchor} of each subfault\n"
    )
    for number, cols in enumerate(np.split(np.arange(slip.shape[1]), [split] if split else [])):
        text += f"% SEGMENT # {number + 1}: STRIKE = 0 deg DIP = 45 deg\n" if split else ""
        text += f"% Nsbfs = {len(slip) * len(cols)}\n% LAT LON X==EW Y==NS Z SLIP\n"
        for row in range(len(slip)):
            for col in cols:
                lon, lat, depth = node(row + 0.5 * (anchor != "top-center"), col + 0.5)
                text += f"{lat:.4f} {lon:.4f} 0 0 {depth} {slip[row, col]}\n"
    return text


def ffm(slip=EVEN, per_km=1000, origin=CELL):
    features = []
    for (row, col), metres in np.ndenumerate(slip):
        ring = [node(row + r, col + c, origin) for r, c in ((0, 0), (0, 1), (1, 1), (1, 0), (0, 0))]
        ring = (np.round(ring, 4) * (1, 1, per_km)).tolist()
        features.append(
            {
                "geometry": {"type": "Polygon", "coordinates": [ring]},
                "properties": {"slip": metres, "rake": 270},
            }
        )
    random.Random(0).shuffle(features)
    header = {"epicenter": {"lon": LON, "lat": LAT, "depth": 7, "mag": 7}}
    return json.dumps({"features": features, "metadata": header})


DEPTHS = (
    "<dip>45</dip><upperSeismoDepth>1</upperSeismoDepth><lowerSeismoDepth>13</lowerSeismoDepth>"
)
PROFILES = "".join(line_xml("profile", [node(0, c), node(1, c), node(4, c)]) for c in (0, 2, 5))
FILES = {
    "plane": nrml("singlePlane", plane_xml(0, 5)),
    "planes": nrml("multiPlanes", plane_xml(0, 2) + plane_xml(2, 5)),
    "simple": nrml(
        "simpleFault", line_xml("simpleFaultGeometry", [at(10, n, 0)[:2] for n in (0, 20)], DEPTHS)
    ),
    "complex": complex_xml(
        [node(0, 0), node(0, 1), node(0, 5)], [node(2, 0), node(2, 5)], [node(4, 5), node(4, 0)]
    ),
    "kite": nrml("multiPlanes", f"<kiteSurface>{PROFILES}</kiteSurface>"),
    "srcmod": fsp(),
    "usgs": fsp(anchor="center"),
    "unstated centres": fsp(anchor="some point"),
    "segments": fsp(split=2),
    "ffm": ffm(),
    "ffm in km": ffm(per_km=1),
    "json": ring_json(RING, mag=7, lon=LON, lat=LAT, depth=7, mech="NM", rake=0, slip=2),
}


def load(folder, text, **options):
    (folder / "rupture").write_text(text, "utf-8")
    return read_rupture(folder / "rupture", Review(), **options)


def assert_corners(rupture, corners, within_km=0.06):
    """The corners are vertices, and no vertex lies beyond them."""
    found, corners = rupture.vertices * (89, 111, 1), np.array(corners) * (89, 111, 1)
    assert np.linalg.norm(found - corners[:, None], axis=2).min(axis=1).max() < within_km
    assert (found > corners.min(axis=0) - within_km).all()
    assert (found < corners.max(axis=0) + within_km).all()


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_fault(site, name):
    rupture = load(site.folder, FILES[name])
    assert_corners(rupture, RING)
    assert len(rupture.outlines()) == (2 if name == "planes" else 1)
    summary = site.run(earthquake=[{"rupture": "rupture"}])
    expected = {"magnitude": 7, "rake_deg": -90, "longitude": LON, "latitude": LAT, "depth_km": 7}
    assert {key: summary["earthquakes"][0][key] for key in expected} == pytest.approx(expected)
    distance_km = math.sqrt(10 ** (7 - 4.1) / site.layer("arias_intensity")[0, 0])
    assert distance_km == pytest.approx(math.hypot(11, 1), abs=0.03)


def test_an_intermediate_edge_bends_the_surface(site):
    edges = [[at(east, north, z) for north in (-9, 9)] for east, z in ((30, 1), (6, 8), (30, 15))]
    site.run(earthquake=[{"rupture": site.text("r.xml", complex_xml(*edges))}])
    assert site.layer("arias_intensity")[0, 0] == pytest.approx(10**2.9 / (36 + 64), rel=0.005)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("start", range(6))
def test_a_ring_may_start_anywhere(tmp_path, start, way):
    top, bottom = ([node(row, col) for col in (0, 2, 5)] for row in (0, 4))
    ring = np.roll(top + bottom[::-1], start, axis=0)[::way].tolist()
    for text in (
        ring_json(ring),
        "\n".join('"{}","{}",{},'.format(*each) for each in [*ring, ring[0]]),
    ):
        (segment,) = load(tmp_path, text).segments
        np.testing.assert_allclose(segment[:, ::way], [top, bottom])


@pytest.mark.parametrize(
    ("header", "rake"),
    [
        ({"mech": "ALL", "rake": 0.0}, None),
        ({"mech": "SS", "rake": 0.0}, 0),
        ({"mech": "ALL", "rake": 110}, 110),
        ({"mech": "RS"}, 90),
    ],
)
def test_a_placeholder_is_no_rake(tmp_path, header, rake):
    assert load(tmp_path, ring_json(RING, **header)).event.get("rake_deg") == rake
    assert "rake_deg" not in load(tmp_path, fsp().replace("RAKE = -90", "RAKE = 999.0")).event


# By hand: the mean is 0.81, and the first column (0) goes. Then it is 1.01 and the top row (0.1)
# goes; then 1.32, and the last column (0.35) goes, which at first it would not have.
UNEVEN = np.array(
    [[0, 0.1, 0.1, 0.1, 0.1], [0, 2, 2, 2, 0.35], [0, 2, 0, 2, 0.35], [0, 1.25, 2, 1.5, 0.35]]
)


@pytest.mark.parametrize("write", [fsp, ffm])
def test_trimming(site, write):
    assert_corners(load(site.folder, write(UNEVEN)), [node(r, c) for r in (1, 4) for c in (1, 4)])
    assert warned(
        site.run(earthquake=[{"rupture": "rupture"}]), "9 of its 20", "91.0 %", "trim_share"
    )
    assert site.layer("arias_intensity")[0, 0] == pytest.approx(10**2.9 / (196 + 32), rel=0.005)
    assert not warned(
        site.run(earthquake=[{"rupture": {"path": "rupture", "trim_share": 0}}]), "trim"
    )
    assert site.layer("arias_intensity")[0, 0] == pytest.approx(10**2.9 / 122, rel=0.005)


def test_a_slip_model_across_the_date_line(tmp_path):
    assert len(load(tmp_path, ffm(origin=(179.82, -40))).segments) == 1


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("json", {"order": "lat-lon", "trim_share": 0.1}),
        ("srcmod", {"layer": "a", "crs": "EPSG:4326"}),
        ("plane", {"dip_deg": 90, "bottom_depth_km": 9}),
    ],
)
def test_keys_without_a_use(site, name, keys):
    summary = site.run(earthquake=[{"rupture": {"path": site.text("r", FILES[name])} | keys}])
    assert warned(summary, "no use", *keys)
    assert site.layer("arias_intensity")[0, 0] == pytest.approx(10**2.9 / 122, rel=0.005)


REFUSED = {
    "gridded": nrml("gridded", line_xml("griddedSurface", RING)),
    "source model": "<nrml><sourceModel/></nrml>",
    "DOCTYPE": '<!DOCTYPE a [<!ENTITY e "x">]><nrml>&e;</nrml>',
    "cut short": FILES["plane"][:-20],
    "2 ruptures": "<nrml><singlePlaneRupture/><singlePlaneRupture/></nrml>",
    "limit": "<nrml>" + "<a>" * 60_000,
    ".param": " #Total number of fault_segments= 1\n",
    "19 of 20": fsp().rsplit("\n", 2)[0],
    "2 segments": fsp(split=2).partition("% SEGMENT # 2")[0],
    "which point": fsp(anchor="some point").replace("Htop", ""),
    "not a number": "1 2 nan",
    "four corners": ffm().replace("Polygon", "Polygon.", 1),
    "no usable slip": ffm(0 * EVEN),
}


@pytest.mark.parametrize("words", REFUSED)
def test_refusals_name_the_cause(tmp_path, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, REFUSED[words])


@given(st.sampled_from(sorted(FILES)).flatmap(lambda name: damaged(FILES[name].encode())))
def test_any_damage_gives_a_rupture_or_our_own_error(tmp_path, data):
    (tmp_path / "rupture").write_bytes(data)
    try:
        rupture = read_rupture(tmp_path / "rupture", Review())
    except InputError:
        return
    assert np.isfinite(rupture.vertices).all()


def area_km2(rupture):
    rings = (np.transpose(ring) for ring in rupture.outlines())
    return sum(abs(GLOBE.polygon_area_perimeter(*ring)[0]) for ring in rings) / 1e6


@pytest.mark.parametrize(
    ("name", "magnitude", "planes", "plan_km2", "depths_km"),
    [
        # Length × width × cos(dip), and the depths, from each header.
        ("gorkha_Hayes.fsp", 7.82, 1, 193.2 * 168 * 0.99255, (4.33, 4.33 + 168 * 0.12187)),
        ("kashmir_Konca_2005.fsp", 7.6, 2, 76 * 35 * 0.87462, (-0.24, -0.17 + 35 * 0.48481)),
        ("kashmir_GCMT.xml", 7.6, 1, None, (1.695, 22.305)),
        ("kashmir_USGS.xml", 7.6, 1, None, (0, 15)),
        ("maule_FFM.geojson", 8.85, 5, None, (4.665, 55.98)),
    ],
)
def test_real_files(real_data, name, magnitude, planes, plan_km2, depths_km):
    whole = read_rupture(real_data / "ruptures" / name, Review(), trim_share=0)
    assert (whole.event["magnitude"], len(whole.segments)) == (magnitude, planes)
    assert 90 < whole.event["rake_deg"] < 125  # All three were thrusts.
    assert np.sort(whole.vertices[:, 2])[[0, -1]] == pytest.approx(depths_km, abs=0.01)
    assert plan_km2 is None or area_km2(whole) == pytest.approx(plan_km2, rel=0.01)
