"""10,000 slides against 40,000 candidate epicentres, beside a tenth of the slides.

Also how a study grows with its measured slopes and with its catalogue.
"""

from functools import partial
from pathlib import Path

import numpy as np
from common import (
    HAZARDMAP,
    SCENARIO,
    TEN_METRES,
    UTM,
    measure,
    print_tenfold,
    scratch,
    write_rough_dem,
)

import hazardmap as hm

STUDY = f"""format = 1
model = {{ min_factor_of_safety = 1 }}
source = {{ share = 0.9 }}
[[site]]
name = "generated"
result = "out"
inventory = {{ path = "slides.csv", crs = "{UTM}" }}
saturations = []
"""


def measured(folder, slopes, earthquakes=None):
    random = np.random.default_rng(0)
    rows = random.uniform((10, 45, 1.3), (10.5, 45.5, 2.5), (slopes, 3)).tolist()
    sites = [
        {"name": str(n), "longitude": x, "latitude": y, "factor_of_safety": safety}
        | {"thrust_angle_deg": 10, "stood": safety > 2}
        for n, (x, y, safety) in enumerate(rows)
    ]
    study = {"site": sites}
    if earthquakes:
        study["catalogue"] = path = folder / "catalogue.csv"
        events = random.uniform((9, 44, 5, 4), (11, 46, 20, 7), (earthquakes, 4))
        np.savetxt(
            path, events, "%.3f", ",", header="longitude,latitude,depth_km,magnitude", comments=""
        )
    return partial(hm.paleo, study, folder / "measured", overwrite=True)


def main():
    with scratch() as name:
        folder, costs = Path(name), []
        print_tenfold("Measured slopes", 30, partial(measured, folder))
        print_tenfold("Known earthquakes at 5 slopes", 1000, partial(measured, folder, 5))
        write_rough_dem(folder / "dem.tif", 2000)
        (folder / "s.toml").write_text(
            SCENARIO.format(dem="dem.tif").replace("kpa = 10", "kpa = 20")
        )
        (folder / "study.toml").write_text(STUDY)
        measure(*HAZARDMAP, "run", folder / "s.toml", "-o", folder / "out", "--no-report")
        for count in (10, 1000, 10_000):  # The first compiles the loop.
            places = np.random.default_rng(0).uniform(0, 20_000, (count, 2)) * (1, -1)
            np.savetxt(
                folder / "slides.csv",
                np.add(places, (TEN_METRES.c, TEN_METRES.f)),
                "%.1f",
                ",",
                header="x,y",
                comments="",
            )
            costs.append(
                measure(
                    *HAZARDMAP,
                    "paleo",
                    folder / "study.toml",
                    "-o",
                    folder / "study",
                    "--overwrite",
                )
            )
    few, many = costs[1:]
    print(
        f"10,000 slides: {many.seconds:.1f} s and {many.peak_mb:.0f} MB; "
        f"{many.seconds / few.seconds:.1f} times the time of 1,000"
    )


if __name__ == "__main__":
    main()
