"""JSON with one long list, which is parsed a few items at a time.

`json.loads` holds the interpreter's lock until it is done, so that no deadline could be noticed meanwhile.
"""

import json
import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from locant.runtime.threads import stop_if_left_behind

_ITEMS_AT_ONCE = 100
"""So few that they are gone before the garbage collector looks at them."""
_SPACE = re.compile(r"[ \t\n\r]*")

Gather = Callable[[Iterator[list[Any]]], Any]


def loads_in_pieces(text: str, key: str, gather: Gather) -> Any:
    """Like `json.loads`, but a list at the top, or under `key` there, becomes what `gather` makes of all its pieces."""
    cursor = _Cursor(text)
    if cursor.takes("{"):
        whole = dict(cursor.member(key, gather) for _ in cursor.entries("}"))
    else:
        whole = cursor.gathered(gather)
    if cursor.at < len(text):
        raise cursor.error("Extra data")
    return whole


class _Cursor:
    """It never rests on a space."""

    def __init__(self, text: str) -> None:
        self._text, self._decode = text, json.JSONDecoder(strict=False).raw_decode
        self._move_to(0)

    def _move_to(self, at: int) -> None:
        space = _SPACE.match(self._text, at)
        self.at = space.end() if space else at

    def error(self, message: str) -> json.JSONDecodeError:
        return json.JSONDecodeError(message, self._text, self.at)

    def takes(self, sign: str) -> bool:
        if is_there := self._text.startswith(sign, self.at):
            self._move_to(self.at + 1)
        return is_there

    def entries(self, closing: str) -> Iterator[None]:
        """Stops at each entry of an open list or object, for the caller to read."""
        if not self.takes(closing):
            yield
            while self.takes(","):
                yield
            if not self.takes(closing):
                raise self.error("Expecting ',' delimiter")

    def member(self, key: str, gather: Gather) -> tuple[str, Any]:
        if not self._text.startswith('"', self.at):
            raise self.error("Expecting property name enclosed in double quotes")
        name = self._value()
        if not self.takes(":"):
            raise self.error("Expecting ':' delimiter")
        return name, self.gathered(gather) if name == key else self._value()

    def gathered(self, gather: Gather) -> Any:
        return gather(self._pieces()) if self.takes("[") else self._value()

    def _pieces(self) -> Iterator[list[Any]]:
        entries = self.entries("]")
        while piece := [self._value() for _ in islice(entries, _ITEMS_AT_ONCE)]:
            stop_if_left_behind()
            yield piece

    def _value(self) -> Any:
        value, end = self._decode(self._text, self.at)
        self._move_to(end)
        return value
