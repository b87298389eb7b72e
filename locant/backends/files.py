"""Writes a program for other tools to read."""

import os
from collections.abc import Iterable
from pathlib import Path

from locant.backends.lp import lp_lines
from locant.backends.mps import mps_lines
from locant.backends.polyhedral import CONE_ERROR
from locant.compiler.program import Program
from locant.drafts import drafts

SUFFIXES = (".lp", ".mps", ".nc")


def write_program(program: Program, path: str | os.PathLike[str], comment: str = "") -> None:
    """The listed rows, in the format that the suffix names. A failure leaves any earlier file as it was."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES:
        cause = f"the suffix '{path.suffix}' names no known format" if suffix else "it has no suffix to name a format"
        raise ValueError(f"cannot write '{path.name}': {cause}. Use one of {', '.join(SUFFIXES)}.")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot write '{path}': there is no folder '{path.parent}'")
    with drafts(path) as (draft,):
        if suffix == ".nc":
            _write_netcdf(program, draft, comment)
        else:
            write_lines(draft, lp_lines(program, comment) if suffix == ".lp" else mps_lines(program, comment))


def write_lines(path: Path, lines: Iterable[str]) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)


def _write_netcdf(program: Program, path: Path, comment: str) -> None:
    import netCDF4

    from locant.backends.linopy_model import to_linopy

    if program.cones:
        comment += f"\nCones are replaced by polyhedra that exceed them by a share of at most {CONE_ERROR:g}."
    to_linopy(program).to_netcdf(path, engine="netcdf4")
    with netCDF4.Dataset(path, "a") as file:
        file.setncattr("comment", comment.strip())
