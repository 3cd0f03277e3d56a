"""Generated ground for spheres, and Bishop's sum on plain square columns to hold them against."""

import math

import numpy as np
from affine import Affine
from scipy import ndimage, optimize
from support import NORTH, WEST, refuse, succeed, toml_value

SOIL = {"unit_weight": 20, "cohesion": 3, "friction_deg": 19.6}
# Scoops3D 1.0's search of ACADS 1(a), for 500 to 5,000 m³.
ACADS_FS, ACADS_VOLUMES = 1.0397, [500, 5000]


def bank(x, _=None):
    """ACADS 1(a): 10 m high at 1 in 2, with its toe at x = 0, and falling to the west."""
    return 100 + np.clip(x / 2, 0, 10)


def write_ground(site, height=bank, name="dem.tif", half_m=(35, 45), cell=1.0, **options):
    """About (WEST, NORTH), with x and y in metres from there."""
    y, x = np.meshgrid(*(np.arange(-h + cell / 2, h, cell) for h in half_m), indexing="ij")
    grid = Affine(cell, 0, WEST - half_m[1], 0, -cell, NORTH + half_m[0])
    return site.raster(name, height(x, -y), grid, **options)


def sphere(x=5, y=0, z=122, radius=25, **more):
    return {"center": [WEST + x, NORTH + y, z], "radius": radius, **more}


def _file(site, keys):
    if not (site.folder / "dem.tif").exists():
        write_ground(site)
    keys = {"format": 1, "terrain": {"dem": "dem.tif"}, "layer": [SOIL]} | keys
    lines = (f"{key} = {toml_value(value)}\n" for key, value in keys.items())
    return site.folder / site.text("deep.toml", "".join(lines))


def run(site, *flags, **keys):
    flags = flags or ["--no-report"]
    return succeed("deep-slides", _file(site, keys), "-o", site.out, "--overwrite", *flags)


def refused(site, **keys):
    message = refuse("deep-slides", _file(site, keys), "-o", site.out)
    assert not site.out.exists()
    return message


def column_sum(height, centre, radius, bearing_deg, strength, kh=0.0, kv=0.0, count=700):
    """FS and volume. `strength(x, y, ground, base)` gives W / A, its height, c, tan φ and u."""
    step = 2 * radius / count
    x, y = np.meshgrid(*[np.arange(-radius + step / 2, radius, step)] * 2)
    drop = np.sqrt(np.maximum(radius**2 - x**2 - y**2, 0))
    depth = (height(centre[0] + x, centre[1] + y) - centre[2] + drop) * (drop > 0)
    masses = ndimage.label(depth > 0)[0]
    own = masses == 1 + np.bincount(masses.ravel(), depth.ravel())[1:].argmax()
    x, y, drop, depth = x[own], y[own], drop[own], depth[own]
    base = centre[2] - drop
    stress, middle, c, tan, u = strength(centre[0] + x, centre[1] + y, base + depth, base)
    upslope = -x * math.sin(math.radians(bearing_deg)) - y * math.cos(math.radians(bearing_deg))
    arm = np.hypot(upslope, drop)
    driving = (stress * ((1 + kv) * upslope + kh * (centre[2] - middle))).sum()
    held = arm * (c + np.maximum(stress * (1 + kv) - u, 0) * tan)
    safety = optimize.fixed_point(
        lambda f: (held / (drop / radius + upslope / arm * tan / f)).sum() / driving,
        2.0,
        method="iteration",
    )
    return float(safety), depth.sum() * step**2


def uniform(unit_weight, cohesion, friction_deg, ru=0.0, table=None):
    def strength(x, y, ground, base):
        stress = unit_weight * (ground - base)
        u = ru * stress if table is None else 9.81 * np.maximum(table(x, ground) - base, 0)
        return stress, (ground + base) / 2, cohesion, math.tan(math.radians(friction_deg)), u

    return strength
