"""CSV that a spreadsheet opens as it was meant."""

import csv
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from locant.results.cells import as_cell


def write_rows(rows: Iterable[Iterable[Any]], path: Path) -> None:
    csv.writer(text := io.StringIO()).writerows([as_cell(c) if isinstance(c, str) else c for c in row] for row in rows)
    # Without the mark, Excel reads UTF-8 as the local code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    path.write_text(text.getvalue(), encoding=encoding, errors="backslashreplace", newline="")
