"""A sweep in a screenful of text, with bars for the objective and for how often each site is chosen."""

from collections import Counter
from typing import Any

from locant.api.sweep.table import RunTable
from locant.results.layout import Row, counted, figure, section

_MOST_RUNS, _MOST_SITES, _MOST_CHOICES, _MOST_MESSAGES = 60, 12, 4, 8
_BAR, _WIDEST_CELL = 20, 40


def summary(table: RunTable, width: int, block: str) -> str:
    counts = ", ".join(f"{count:,} {status}" for status, count in Counter(table.figure("status")).items())
    title = f"{table.model}: {counted(len(table), 'run')}, {counts}"
    sections: dict[str, list[Row]] = {title: [("", [line]) for line in _runs(table, width - 2, block)]}
    for name, sites in list(table.frequencies().items())[:_MOST_CHOICES]:
        rows: list[Row] = [
            (_cell(site.caption), [f"{site.share:4.0%}", _bar(site.share, block), counted(site.runs, "run")])
            for site in sites[:_MOST_SITES]
        ]
        sections[f"How often each site is in {_cell(name)}"] = rows + _more(len(sites) - _MOST_SITES, "site")
    sections["Messages"] = _messages(table)
    return "\n\n".join(section(title, rows, width) for title, rows in sections.items() if rows)


def _cell(value: Any) -> str:
    text = "" if value is None else "".join(c if c.isprintable() else " " for c in figure(value))
    return text if len(text) <= _WIDEST_CELL else f"…{text[1 - _WIDEST_CELL :]}"


def _bar(share: float, block: str) -> str:
    return (block * round(_BAR * share)).ljust(_BAR)


def _more(left_out: int, noun: str) -> list[Row]:
    return [("", [f"and {counted(left_out, f'more {noun}')}"])] if left_out > 0 else []


def _runs(table: RunTable, width: int, block: str) -> list[str]:
    def column(title: str, cells: list[Any], is_numeric: bool) -> list[str]:
        texts = [_cell(cell) for cell in [title, *cells[:_MOST_RUNS]]]
        return [(text.rjust if is_numeric else text.ljust)(max(map(len, texts))) for text in texts]

    objectives = table.figure("objective")
    needed = [column(title, c.cells, c.is_numeric) for title, c in table.having("value").items()]
    needed += [column("status", table.figure("status"), False), column("objective", objectives, True)]
    wanted = []
    if "feasible" in table.figure("status") and any(table.figure("gap")):
        wanted.append(column("gap", [None if gap is None else f"{gap:.2%}" for gap in table.figure("gap")], True))
    ends = [0, *(value for value in objectives if value is not None)]
    if spread := max(ends) - min(ends):
        bars = [None if value is None else _bar((value - min(ends)) / spread, block) for value in objectives]
        wanted.append(column("", bars, False))
    reports = table.having("tie_breaker", "follower", "report").items()
    wanted += [column(title, c.cells, c.is_numeric) for title, c in reports]
    for title, choice in table.having("choice").items():
        wanted.append(column(title, [plan and _few(plan) for plan in choice.cells], False))
    for extra in wanted:
        if sum(len(texts[0]) + 2 for texts in [*needed, extra]) - 2 <= width:
            needed.append(extra)
    lines = ["  ".join(texts).rstrip() for texts in zip(*needed)]
    return lines + [text for _, (text,) in _more(len(table) - _MOST_RUNS, "run")]


def _few(sites: list[str]) -> str:
    """As many as fit a narrow column."""
    text = ", ".join(sites)
    return text if len(text) <= 26 else f"{text[:22].rpartition(', ')[0]}, …".removeprefix(", ")


def _messages(table: RunTable) -> list[Row]:
    """Each once, under the first run that has it."""
    values, messages = table.having("value"), table.figure("message")
    counts = Counter(filter(None, messages))
    rows: list[Row] = []
    for message, count in list(counts.items())[:_MOST_MESSAGES]:
        first = ", ".join(f"{title} = {_cell(c.cells[messages.index(message)])}" for title, c in values.items())
        runs = "all runs" if 1 < count == len(table) else first + (f" and {count - 1:,} more" if count > 1 else "")
        rows.append((runs, message.split()))
    return rows + _more(len(counts) - _MOST_MESSAGES, "message")
