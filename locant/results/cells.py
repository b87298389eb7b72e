"""Text in a spreadsheet's cell, which must not be taken for a formula."""

import re

_FORMULA = re.compile(r"(?!-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\Z)(\s*[-+=@＝＋－＠]|[\t\r])")


def as_cell(text: str) -> str:
    """An apostrophe goes before what would start a formula. A negative number reads as itself; `+1` would not."""
    return f"'{text}" if _FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    return cell[1:] if as_cell(cell[1:]) == cell else cell
