"""Feeds damaged files to the readers, which may raise only Locant's own errors. It needs atheris.

    python tests/fuzz/readers.py -max_total_time=60

An input's first byte picks the kind of file, and its second the declarations that read it.
"""

import io
import json
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import atheris
import pandas as pd

with atheris.instrument_imports(include=["locant"]):
    import locant
    import locant.api.problem
    from locant.data.formats import bulk, delimited, geojson, orlib, parquet, tsplib, workbook  # noqa: F401

FRAME = pd.DataFrame({"id": ["a", "Köln"], "x": [0.5, 3], "y": [1, 4], "demand": [1, 2]})
RING = [[0, 0], [2, 0], [2, 2], [0, 0]]


def _features(*geometries):
    features = [{"properties": {"demand": 1}, "geometry": {"type": kind, "coordinates": at}} for kind, at in geometries]
    return json.dumps({"type": "FeatureCollection", "features": features}).encode()


def _bytes_of(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


SEEDS = [
    ("csv", FRAME.to_csv().encode()),
    ("csv", ("Title\n" + FRAME.to_csv(sep=";", decimal=",")).encode("cp1252")),
    ("csv", b"from,to,length,x1,y1,x2,y2\n1,2,3,0,0,1,1\n"),
    ("csv", "id,1,2\n1,0,1\n2,1,0\n".encode("utf-16")),
    ("geojson", _features(("Point", [1, 2]), ("Polygon", [RING]), ("MultiPoint", RING))),
    ("geojson", _features(("LineString", RING), ("MultiLineString", [RING[1:]]))),
    ("tsp", b"DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nDEMAND_SECTION\n1 1 2 2\nEOF"),
    ("tsp", b"DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n7"),
    ("txt", b"2 1 1\n1 2 5"),
    ("txt", b"1 1\n9 9\n1 1"),
    ("txt", b"1\n1 9\n2 1 9\n1 0 0 3\n2 2 2 4"),
    ("xlsx", _bytes_of(FRAME.to_excel)),
    ("parquet", _bytes_of(FRAME.to_parquet)),
    ("loc", "param p = “Köln” # c\nlet a = [1, 2]\n".encode("cp1252")),
]
MODELS = [
    locant.parse(text)
    for text in (
        "points customers\nreport r = sum(c.demand for c in customers)",
        "network roads\ndistance roads",
        "points sites\ntable d[sites, sites]",
    )
]


def read_one(data, folder):
    if len(data) < 2:
        return
    path, model = folder / f"data.{SEEDS[data[0] % len(SEEDS)][0]}", MODELS[data[1] % len(MODELS)]
    path.write_bytes(data[2:])
    delimited.BYTES_WORTH_PANDAS, bulk.TOP_ROWS = (0 if data[1] > 127 else len(data)), 2
    with suppress(locant.LocantError):
        locant.load(path) if path.suffix == ".loc" else model.check(**dict.fromkeys(model.inputs, path))


def main():
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as corpus:
        for kind, (_, content) in enumerate(SEEDS):
            for model in (0, 1, 2, 129):
                Path(corpus, f"{kind}_{model}").write_bytes(bytes([kind, model]) + content)
        atheris.Setup([*sys.argv, corpus], lambda data: read_one(data, Path(scratch)))
        atheris.Fuzz()


if __name__ == "__main__":
    main()
