"""GeoJSON, GeoPackage and GeoPandas."""

import json
import os
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from locant.data.ragged import Array
from locant.lang.diagnostics import UsageError, suggest
from locant.lang.extras import from_extra
from locant.results.files import write_text
from locant.results.maps.features import LAYERS, Features, Geometry
from locant.results.scene.tables import Table, cells, is_empty, length, stacked, value_table, with_kind
from locant.results.scene.view import Scene


def write_geojson(scene: Scene, result: dict[str, Any], path: Path) -> None:
    """One collection. Each feature's `kind` says which layer it is of."""
    features: list[str] = []
    for name, (geometries, table) in Features(scene, in_wgs84=True).layers.items():
        table = with_kind(LAYERS[name][0], table)
        for geometry, row in zip(geometries, zip(*map(cells, table.values()))):
            # Without an `id` of the feature's own, GDAL would take the property, which repeats.
            feature = {"type": "Feature", "id": len(features) + 1, "geometry": geometry}
            features.append(json.dumps(feature | {"properties": dict(zip(table, row))}, ensure_ascii=False))
    head = json.dumps({"type": "FeatureCollection", "locant": result}, ensure_ascii=False)[:-1]
    text = head + ', "features": [\n' + ",\n".join(features) + "\n]}\n"
    write_text(path, text)


def _shapes(shapely: ModuleType, geometries: list[Geometry]) -> Array:
    texts = [geometry and json.dumps(geometry) for geometry in geometries]
    return np.asarray(shapely.from_geojson(np.array(texts, dtype=object)))


def write_geopackage(scene: Scene, path: Path) -> None:
    pyogrio, shapely = (from_extra(name, "geo", "a GeoPackage") for name in ("pyogrio", "shapely"))
    features = Features(scene)

    def write(name: str, table: Table, shapes: Array | None, **options: Any) -> None:
        columns, blanks = list(table.values()), [is_empty(column) for column in table.values()]
        # Version 1.3 opens without a warning in the GDAL of older QGIS releases too.
        options |= {"layer": name, "driver": "GPKG", "dataset_options": {"VERSION": "1.3"}}
        pyogrio.raw.write(os.fspath(path), shapes, columns, list(table), field_mask=blanks, **options)
        # GDAL finishes a layer as it closes the file, and keeps quiet if that fails.
        found = pyogrio.read_info(os.fspath(path), layer=name)
        if found["features"] != length(table) or not (shapes is None or found["capabilities"]["fast_spatial_filter"]):
            raise OSError(f"its layer `{name}` was left unfinished")

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            for name, (geometries, table) in reversed(features.layers.items()):
                if geometries or name == "facilities":
                    is_multi = any(geometry and geometry["type"].startswith("Multi") for geometry in geometries)
                    shapes, kind = shapely.to_wkb(_shapes(shapely, geometries)), "Multi" * is_multi + LAYERS[name][1]
                    write(name, table, shapes, geometry_type=kind, promote_to_multi=is_multi, crs=features.crs)
            if length(values := value_table(scene)):
                write("values", values, None)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from None


def as_geodataframe(scene: Scene, layer: str | None) -> Any:
    if layer is not None and layer not in LAYERS:
        raise UsageError(f"there is no layer `{layer}`", help=suggest(str(layer), LAYERS, "layers"))
    geopandas, shapely = (from_extra(name, "geo", "`to_geopandas`") for name in ("geopandas", "shapely"))
    features = Features(scene)
    if layer is not None:
        geometries, table = features.layers[layer]
    else:
        named = list(reversed(features.layers.items()))
        geometries = [geometry for _, part in named for geometry in part.geometries]
        table = stacked([with_kind(LAYERS[name][0], part.table) for name, part in named])
    return geopandas.GeoDataFrame(table, geometry=_shapes(shapely, geometries), crs=features.crs)
