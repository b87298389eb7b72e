"""Made `stored/`, run with release 0.1.0 (commit e642acb) first on the path. Nothing there is ever made again.

PYTHONPATH=path/to/the/release python tests/released/record.py
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

import surface

import locant

HERE = Path(__file__).absolute().parent
SWEEP = "sweep median.loc --over p=[2,3,9] --over towns=towns.csv --set fee=1 --workers 1"
FILES = "median.json game.json kinds.json cover.geojson runs.json runs.nc complete.sweep half.sweep"


def interrupt(finished, total):
    if finished == 2:
        signal.raise_signal(signal.SIGINT)


def record(stored):
    for name in FILES.split()[:4]:
        assert surface.run(f"solve {Path(name).stem}.loc --out {name}")[0] == 0
    assert surface.run(f"{SWEEP} --journal complete.sweep --out runs.json --out runs.nc")[0] == 0
    signal.signal(signal.SIGINT, signal.default_int_handler)
    over = {"p": [1, 2, 3, 4], "average": "[max]"}
    locant.load("median.loc").sweep(over, workers=1, journal="half.sweep", progress=interrupt)
    for name in FILES.split():
        shutil.copy(name, stored)
    promised = {
        "signatures": surface.signatures(),
        "flags": {command: surface.flags(command) for command in surface.COMMANDS},
        "json": {call: surface.json_reply(call) for call in surface.JSON_CALLS},
    }
    lines = [
        f"{json.dumps(part)}: {{\n" + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "\n}"
        for part, rows in promised.items()
    ]
    (stored / "surface.json").write_text("{" + ",\n".join(lines) + "}\n")
    shutil.rmtree("copy")
    (stored / "program.txt").write_bytes(subprocess.check_output([sys.executable, "-X", "utf8", "program.py"]))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(shutil.copytree(HERE / "inputs", folder, dirs_exist_ok=True))
        record(HERE / "stored")
