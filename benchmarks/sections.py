"""A warm circular search on ACADS 1(a), against xslope's if that is installed.

Also how a search grows with the points of the ground, and seepage with its nodes.
"""

import contextlib
import io
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from common import print_tenfold, scratch

import hazardmap as hm

GROUND = [[0, 25], [30, 25], [50, 35], [90, 35]]
SECTION = f"""format = 1
units = "si"
base_elevation = 20
layer = [{{ top = {GROUND}, unit_weight = 20, cohesion = 3, friction_deg = 19.6 }}]
surface = {{ search = "circular", slices = 50 }}
"""


def peer_search(folder):
    try:
        from xslope import fileio, search
    except ImportError:
        return None
    problem = {
        "unit_system": "si",
        "gamma_water": 9.81,
        "max_depth": 20,
        **dict.fromkeys(("tcrack_depth", "tcrack_water", "k_seismic"), 0),
        "materials": [
            {"name": "soil", "gamma": 20, "option": "mc", "c": 3, "phi": 19.6, "u": "none"}
        ],
        "profile_lines": [{"coords": GROUND, "mat_id": 0}],
        "circles": [{"Xo": 40, "Yo": 45, "Depth": 22.64, "R": 22.36}],
    }
    path = str(folder / "acads.xlsx")
    fileio.save_slope_data_to_xlsx(problem, path, template=fileio.default_template_path())
    data = fileio.load_slope_data(path)
    return lambda method: search.circular_search(data, method, num_slices=50)[0][0]["FS"]


def timed(function):
    with contextlib.redirect_stdout(io.StringIO()):
        start = time.perf_counter()
        return function(), time.perf_counter() - start


def with_points(count):
    x = np.linspace(0, 90, count)
    ground = np.column_stack([x, np.interp(x, *np.transpose(GROUND)) + 0.05 * np.sin(x)])
    soil = {"top": ground, "unit_weight": 20, "cohesion": 10, "friction_deg": 25}
    keys = {"units": "si", "base_elevation": 20, "layer": soil, "surface": {"search": "circular"}}
    return partial(hm.section, keys)


def with_nodes(count):
    soil = {"top": GROUND, "unit_weight": 20, "cohesion": 30, "friction_deg": 25, "conductivity": 1}
    keys = {"units": "si", "base_elevation": 20, "layer": soil}
    keys["water"] = {"seepage": {"cell_size": (90 * 15 / count) ** 0.5}}
    return partial(hm.section, keys | {"surface": {"circle": {"center": [35, 48], "radius": 25}}})


def main():
    warnings.simplefilter("ignore")
    with scratch() as name:
        path, peer = Path(name, "section.toml"), peer_search(Path(name))
        path.write_text(SECTION)
        hm.section(path)  # Compiles the solver, or loads it.
        for method in ("bishop", "spencer"):
            found, seconds = timed(partial(hm.section, path, method=method))
            print(f"{method}: FS {found['factor_of_safety']:.4f} in {seconds:.3f} s", end="")
            if peer:
                theirs, slow = timed(partial(peer, method))
                print(f"; xslope {theirs:.4f} in {slow:.1f} s: {slow / seconds:.0f} times")
            else:
                print(". Install xslope to set it beside that.")
    print_tenfold("A search, by points of the ground", 50, with_points)
    print_tenfold("Seepage, by nodes", 15_000, with_nodes)


if __name__ == "__main__":
    main()
