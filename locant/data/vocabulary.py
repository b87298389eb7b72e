"""Texts as floats beyond any number in real data, so that one kind of array holds both."""

from collections.abc import Iterable

import numpy as np

from locant.data.ragged import Array

_FIRST = -(2.0**1000)
_STEP = -(2.0**960)


class Vocabulary:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._texts: list[str] = []

    def codes(self, texts: Iterable[str]) -> Array:
        known = self._numbers
        return _FIRST + _STEP * np.array([known.setdefault(text, len(known)) for text in texts], dtype=np.float64)

    @staticmethod
    def is_text(values: Array) -> Array:
        return (values <= _FIRST) & np.isfinite(values)

    def text(self, code: float) -> str:
        if len(self._texts) < len(self._numbers):
            self._texts = list(self._numbers)
        return self._texts[round((code - _FIRST) / _STEP)]
