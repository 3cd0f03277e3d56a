"""Two worker processes of a Dask cluster on this machine against two threads."""

import os
from pathlib import Path

from common import HAZARDMAP, SCENARIO, measure, scratch, write_rough_dem
from distributed import LocalCluster

SIDE, ROUNDS = 6000, 2


def run(*flags):
    return measure(*HAZARDMAP, "run", "s.toml", "-o", "out", "--overwrite", "--no-report", *flags)


def main():
    write_rough_dem(Path("dem.tif"), SIDE)
    Path("s.toml").write_text(SCENARIO.format(dem="dem.tif"))
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    ) as cluster:
        for number in range(1, ROUNDS + 1):  # In the first, the workers still import hazardmap.
            threads, workers = run("--workers", "2"), run("--scheduler", cluster.scheduler_address)
            print(
                f"Round {number}: two threads {threads.seconds:.1f} s, two workers "
                f"{workers.seconds:.1f} s, {workers.seconds / threads.seconds:.2f} times as long"
            )


if __name__ == "__main__":
    with scratch() as folder:
        os.chdir(folder)
        main()
