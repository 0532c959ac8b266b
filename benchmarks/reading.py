"""How fast files are read, and how time and memory grow with their length.

python -m benchmarks.reading [--rows 1000000]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from neuroevo.data.reading import read_table

CHUNK = 100_000


def write_file(path: Path, rows: int, european: bool) -> None:
    """A row a minute with three values: ISO and points, or day first and decimal commas."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write("Zeit;Abfluss;Regen;Temperatur\n" if european else "time,flow,rain,temp\n")
        for first in range(0, rows, CHUNK):
            minutes = np.datetime64("2000-01-01T00:00") + np.arange(first, min(first + CHUNK, rows))
            values = rng.gamma(2, 5, (len(minutes), 3)).tolist()
            for t, row in zip(minutes.astype(str).tolist(), values, strict=True):
                cells = "{:.3f},{:.1f},{:.2f}\n".format(*row)
                if european:
                    cells = cells.replace(",", ";").replace(".", ",")
                    file.write(f"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:]};{cells}")
                else:
                    file.write(f"{t}:00,{cells}")


def measure(path: Path, rows: int) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds, and the process's peak memory in MB."""
    wall, cpu = time.perf_counter(), time.process_time()
    table = read_table(path)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    if table.series[0].values.shape != (rows, 3):
        raise RuntimeError(f"{path} was misread")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return wall, cpu, peak / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    print("| File | Rows | Wall s | CPU s | Peak MB |\n|---|---|---|---|---|")
    for european, count in ((False, rows), (False, 10 * rows), (True, rows)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table.csv"
            write_file(path, count, european)
            # A process for each, so that the peak memory is that reading's own.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                wall, cpu, peak = pool.submit(measure, path, count).result()
        kind = "day first, decimal commas" if european else "clean"
        print(f"| {kind} | {count:,} | {wall:.2f} | {cpu:.2f} | {peak:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
