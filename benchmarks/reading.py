"""The time to read a million rows of CSV into a bound problem, against `pandas.read_csv` of the same file."""

import tempfile
from itertools import product
from pathlib import Path
from typing import Any

from bench import Bench
from processes import timed
from records import Job, Run
from report import memory, ratio, seconds

ROWS = 1_000_000
ROUNDS = 5
MODEL = """
points towns
choose 10 depots from towns
minimize sum(t.demand * dist(t, depots) for t in towns)
"""
# For each file: how its ids are spelled, and its delimiter and decimal mark.
FILES = {"numbered": ("{}", ",", "."), "named": ("T{:07}", ",", "."), "semicolons": ("{}", ";", ",")}


def reading(names: list[str], bench: Bench) -> None:
    report = bench.report
    report.paragraph(
        f"{ROWS:,} rows of id, x, y and demand, with the ids in random order. Locant also finds the file's layout,"
        f" checks the ids and numbers, and binds a p-median model. Medians of {ROUNDS} interleaved processes."
    )
    report.table("File", "Locant s", "pandas s", "Locant over pandas", "Locant MB", "pandas MB")
    with tempfile.TemporaryDirectory() as folder:
        for name in names:
            # The small file is still large enough to warm up the same reader.
            given, tiny = (_written(Path(folder) / f"{rows}.csv", rows, *FILES[name]) for rows in (ROWS, ROWS // 5))
            runs: dict[str, list[Run]] = {"locant": [], "pandas": []}
            for _, side in product(range(ROUNDS), runs):
                runs[side].append(timed(Job(f"reading.with_{side}", MODEL, given, tiny, bench.limit)))
                report.check(f"{name}, {side}", runs[side][-1])
            ours, theirs = (sorted(series, key=lambda run: run.seconds)[ROUNDS // 2] for series in runs.values())
            report.row(name, seconds(ours), seconds(theirs), ratio(ours, theirs), memory(ours), memory(theirs))


def _written(path: Path, rows: int, id_form: str, delimiter: str, decimal: str) -> dict[str, str]:
    import numpy as np

    random = np.random.default_rng(0)
    columns = random.permutation(rows) + 1, *random.random((2, rows)), random.integers(1, 1000, rows)
    line = delimiter.join([id_form, "{:.6f}", "{:.6f}", "{}\n"])
    with path.open("w") as file:
        file.write(delimiter.join(["id", "x", "y", "demand\n"]))
        file.writelines(line.format(*row).replace(".", decimal) for row in zip(*columns))
    return {"path": str(path), "sep": delimiter, "decimal": decimal}


def with_locant(job: Job) -> tuple[Run, Any]:
    import locant

    return Run("done"), locant.parse(job.model).bind(towns=job.given["path"])


def with_pandas(job: Job) -> tuple[Run, Any]:
    import pandas as pd

    return Run("done"), pd.read_csv(job.given["path"], sep=job.given["sep"], decimal=job.given["decimal"])
