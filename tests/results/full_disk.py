"""Runs a command with each file limited in size, which fails as a full disk does. Prints what came of each run.

In a process of its own, since the limit holds for every file, and a library's noise may come only at the exit.
"""

import gc
import io
import json
import resource
import sys
from contextlib import redirect_stdout
from pathlib import Path

from locant.cli.main import main


def run(arguments, most_bytes=None):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, before if most_bytes is None else (most_bytes, before[1]))
    with redirect_stdout(shown := io.StringIO()):
        status = main([*arguments, "--json"])
    gc.collect()
    resource.setrlimit(resource.RLIMIT_FSIZE, before)
    return {"exit": status, **json.loads(shown.getvalue())}


if __name__ == "__main__":
    names, *command = sys.argv[1:]
    for file in map(Path, names.split()):
        # A run with no limit tells the size, and fills every cache.
        assert run([*command, "--out", file.name])["exit"] == 0
        size = file.stat().st_size
        for share in (0, 0.1, 0.5, 0.9):
            file.write_text("old")
            outcome = run([*command, "--out", file.name], int(share * size))
            print(json.dumps(outcome | {"file": file.name, "is_kept": file.read_bytes() == b"old"}))
