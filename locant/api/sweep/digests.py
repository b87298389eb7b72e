"""Digests of content. Journals store them, so they must not vary with the process, the folder or the release."""

import hashlib
import pickle
from collections.abc import Iterator, Mapping
from numbers import Number
from typing import Any

import numpy as np

from locant.api.sweep.payload import File


def digest(value: Any) -> str:
    total = hashlib.sha256()
    for piece in _pieces(value):
        content = piece if isinstance(piece, bytes) else piece.encode("utf-8", "backslashreplace")
        total.update(len(content).to_bytes(8, "big"))
        total.update(content)
    return total.hexdigest()[:32]


def _pieces(value: Any) -> Iterator[str | bytes]:
    if isinstance(value, str | bytes):
        yield value
    elif isinstance(value, File):
        yield from value.contents.values()
        if value.options or value.nodes:
            yield from _pieces([value.options, value.nodes])
    elif value is None or isinstance(value, Number | np.generic):
        yield str(value)
    elif isinstance(value, list | tuple | range):
        yield f"[{len(value)}"
        for item in value:
            yield from _pieces(item)
    elif isinstance(value, np.ndarray) and not value.dtype.hasobject and not np.ma.is_masked(value):
        yield from (str(value.dtype), str(value.shape), value.tobytes())
    else:
        yield from _pieces(_content(value))


def _content(value: Any) -> Any:
    """One step plainer. A pickle is the last resort, since equal objects can have different ones."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, np.ndarray):
        return value.tolist()
    if hasattr(value, "to_csv"):
        kinds = [dtype.kind in "biuf" for dtype in (value.dtypes if value.ndim == 2 else [value.dtype])]
        return [value.to_csv(lineterminator="\n"), kinds, str(value.crs) if hasattr(type(value), "crs") else ""]
    if hasattr(value, "coords") and hasattr(value, "dims"):
        return value.to_dict(data="array")
    if hasattr(value, "is_directed"):
        return [value.is_directed(), value.graph, list(value.nodes(data=True)), list(value.edges(data=True))]
    for method in ("to_pydict", "to_dicts"):
        if hasattr(value, method):
            return getattr(value, method)()
    return value.wkb if hasattr(value, "wkb") else pickle.dumps(value, protocol=5)
