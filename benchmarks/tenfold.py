"""How a command's time grows from a usual size to ten times that."""

import time
import warnings


def cpu_seconds(work):
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        work()
    return time.process_time() - start


def print_tenfold(what, usual, prepare):
    """`prepare(size)` makes the input and returns the work. Imports and compiling are left out."""
    cpu_seconds(prepare(usual))
    few, many = (cpu_seconds(prepare(size)) for size in (usual, 10 * usual))
    print(
        f"{what}: {usual:,} in {few:.2f} CPU s, {10 * usual:,} in {many:.2f}: {many / few:.1f} times"
    )
