"""Which writer a file's name asks for."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from locant.results.files import replace_file, replacing

if TYPE_CHECKING:
    from locant.results.solution import Solution


def save(solution: "Solution", path: Path) -> None:
    """The path must have passed `savable`."""
    suffix = path.suffix.lower()
    if suffix == ".json":
        replace_file(path, json.dumps(solution.to_dict(), ensure_ascii=False) + "\n")
    elif suffix == ".html":
        from locant.results.report.page import page

        replace_file(path, page(solution))
    else:
        with replacing(path) as draft:
            _write(solution, suffix, draft)


def _write(solution: "Solution", suffix: str, path: Path) -> None:
    if suffix in (".png", ".svg"):
        from locant.results.maps.picture import write_picture

        write_picture(solution.plot(), path)
    elif suffix in (".csv", ".xlsx"):
        from locant.results.facts import facts
        from locant.results.writers.spreadsheets import write_csv, write_workbook

        if suffix == ".csv":
            write_csv(solution._scene, path)
        else:
            write_workbook(solution._scene, facts(solution, solution._scene), path)
    else:
        from locant.results.writers.gis import write_geojson, write_geopackage

        if suffix == ".gpkg":
            write_geopackage(solution._scene, path)
        else:
            write_geojson(solution._scene, solution.to_dict(), path)
