"""The commands that read a scenario, on a usual map and on ten times the cells and polygons."""

from common import (
    HAZARDMAP,
    SCENARIO,
    STRENGTHS,
    measure,
    print_growth,
    write_geology,
    write_rough_dem,
)


def costs(folder, side):
    write_rough_dem(folder / "dem.tif", side)
    geology, path = write_geology(folder, side, side**2 // 18_000), folder / "s.toml"
    path.write_text(SCENARIO.format(dem="dem.tif").replace(STRENGTHS, geology))
    yield "check", measure(*HAZARDMAP, "check", path)
    yield "run", measure(*HAZARDMAP, "run", path, "-o", folder / "out")
    models = "--models=jibson-keefer-1994,jibson-2000"
    yield "compare", measure(*HAZARDMAP, "compare", path, models, "-o", folder / "models")


if __name__ == "__main__":
    print_growth(costs, (1897, 6000))
