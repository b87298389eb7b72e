"""Which writer a file's name asks for."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from locant.results.facts import Figures, facts, subtitle, title
from locant.results.files import replacing, write_text

if TYPE_CHECKING:
    from locant.results.scene.view import Scene


def save(result: Figures, scene: Callable[[], "Scene"], path: Path) -> None:
    """The path must have passed `savable`."""
    with replacing(path) as draft:
        if path.suffix.lower() == ".json":
            write_text(draft, json.dumps(result.to_dict(), ensure_ascii=False) + "\n")
        else:
            _write(result, scene(), draft)


def _write(result: Figures, scene: "Scene", path: Path) -> None:
    suffix = path.suffix.lower()
    if suffix == ".html":
        from locant.results.report.page import page

        write_text(path, page(result, scene))
    elif suffix in (".png", ".svg"):
        from locant.results.maps.picture import picture, write_picture

        write_picture(picture(scene.views, title(scene.instance), subtitle(result, scene.instance), None), path)
    elif suffix in (".csv", ".xlsx"):
        from locant.results.writers.spreadsheets import write_csv, write_workbook

        if suffix == ".csv":
            write_csv(scene, path)
        else:
            write_workbook(scene, facts(result, scene), path)
    else:
        from locant.results.writers.gis import write_geojson, write_geopackage

        if suffix == ".gpkg":
            write_geopackage(scene, path)
        else:
            write_geojson(scene, result.to_dict(), path)
