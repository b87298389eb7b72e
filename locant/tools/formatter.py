"""A model's text in the one style. Of the old layout, only comments and blank lines between statements count."""

from pathlib import Path

from locant.lang import syntax
from locant.lang.diagnostics import Diagnostic, InternalError, ModelError, SourceText, Span
from locant.lang.layout import chunks
from locant.lang.loader import source_text
from locant.lang.parser import parse_file
from locant.tools.spacing import Comment, pieces_of
from locant.tools.tokens import tokens_in
from locant.tools.trees import parts, shape
from locant.tools.wrapping import INDENT, Page, Wrapper

_BYTE_ORDER_MARK = "\ufeff"


def formatted(text: str, name: str) -> str:
    """Keeps a byte order mark and Windows' line ends. Refuses to return a text that would mean something else."""
    source = source_text(name, text, Path())
    faults: list[Diagnostic] = []
    statements = parse_file(source, faults)
    if faults:
        raise ModelError(faults)
    try:
        result = SourceText(name, _laid_out(source, statements))
    except RecursionError:
        raise ModelError(f"{name} is nested too deeply to format") from None
    if shape(parse_file(result, faults)) != shape(statements) or faults or _comments(result) != _comments(source):
        help = "please report it, with the model"
        raise InternalError(f"formatting would change what {name} says, so it is left as it is", help=help)
    line_end = "\r\n" if text.partition("\n")[0].endswith("\r") and "\n" in text else "\n"
    return _BYTE_ORDER_MARK * text.startswith(_BYTE_ORDER_MARK) + result.text.replace("\n", line_end)


def _comments(source: SourceText) -> list[str]:
    return [token.text.rstrip() for token in tokens_in(Span(source, 0, len(source.text))) if token.kind == "comment"]


def _laid_out(source: SourceText, statements: list[syntax.Statement]) -> str:
    starting_at = {part.span.start: part for part in parts(statements) if isinstance(part, syntax.Statement)}
    page, indent, done, is_first = Page(), 0, 0, True
    for chunk in chunks(source):
        closes = chunk.text == "}"
        _between(page, source.text[done : chunk.span.start], indent, is_first, closes)
        if closes:
            indent -= INDENT
            page.start_line(indent)
            page.write("}")
        else:
            statement = starting_at[chunk.span.start]
            heading = (
                statement._replace(body=[])
                if isinstance(statement, syntax.PlayerBlock | syntax.EachBlock)
                else statement
            )
            Wrapper(page, pieces_of(heading)).write(indent)
        done, is_first = chunk.span.end, chunk.text.endswith("{")
        indent += INDENT * is_first
    _between(page, source.text[done:], indent, is_first, True)
    return "".join(f"{line}\n" for line in page.lines)


def _between(page: Page, gap: str, indent: int, is_first: bool, is_last: bool) -> None:
    """Comments, and single blank lines, though none at either end of a block or the file."""
    lines = [line.strip() for line in gap.split("\n")]
    wants_blank = False
    for number, line in enumerate(lines):
        if not line:
            wants_blank |= 0 < number < len(lines) - 1 and not is_first
            continue
        if wants_blank:
            page.start_line(0)
        is_alone = number > 0 or not page.lines
        page.comment(Comment(line, is_alone), indent)
        wants_blank, is_first = False, is_first and page.lines[-1].lstrip() != line
    if wants_blank and not is_last:
        page.start_line(0)
