"""The standard library's functions."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

from locant.lang import syntax
from locant.lang.diagnostics import Diagnostic, ModelError, SourceText
from locant.lang.parser import parse_file

LIBRARY_FOLDER = Path(__file__).parent.parent / "stdlib"


class _Library(Mapping[str, syntax.Def]):
    """Each file is parsed when one of its functions is first wanted, so that the library costs no start-up."""

    def __init__(self) -> None:
        self._homes: dict[str, SourceText] = {}
        for path in sorted(LIBRARY_FOLDER.glob("*.loc")):
            source = SourceText(f"stdlib/{path.name}", path.read_text(encoding="utf-8"), path.parent, is_library=True)
            self._homes |= dict.fromkeys(re.findall(r"^def (\w+)", source.text, re.M), source)

    def __getitem__(self, name: str) -> syntax.Def:
        return _definitions(self._homes[name])[name]

    def __iter__(self) -> Iterator[str]:
        """Those that start with `_` are the library's own: they are found, but never listed or suggested."""
        return (name for name in self._homes if not name.startswith("_"))

    def __len__(self) -> int:
        return sum(1 for _ in self)


@cache
def _definitions(source: SourceText) -> dict[str, syntax.Def]:
    faults: list[Diagnostic] = []
    statements = parse_file(source, faults)
    if faults:
        raise ModelError(faults)
    return {d.name.text: d for d in statements if isinstance(d, syntax.Def)}


@cache
def library() -> Mapping[str, syntax.Def]:
    return _Library()
