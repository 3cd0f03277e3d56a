"""Study files for the tests."""

import numpy as np
import tomli_w


def leave_undrawn(monkeypatch):
    """Drawing takes most of a small report's time."""
    for module in ("_report.pictures", "_report.charts"):
        monkeypatch.setattr(f"hazardmap.{module}.data_address", lambda *_, **__: "")


def study(site, sites, **more):
    path = site.folder / site.text("study.toml", tomli_w.dumps({"format": 1, "site": sites} | more))
    return ["paleo", path, "-o", site.folder / "study", "--overwrite"]


def slope(name, longitude, latitude, critical, **more):
    """Its thrust angle is 10°."""
    place = {"name": name, "longitude": float(longitude), "latitude": float(latitude)}
    safety = 1 + float(critical) / np.sin(np.radians(10))
    return place | {"factor_of_safety": safety, "thrust_angle_deg": 10} | more
