"""Text to syntax tree."""

import os
import re
from collections.abc import MutableMapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken
from lark.exceptions import VisitError

from locant.lang import syntax
from locant.lang.builder import SyntaxBuilder
from locant.lang.diagnostics import Diagnostic, ModelError, SourceText, Span
from locant.lang.keywords import RESERVED_WORDS
from locant.lang.layout import Chunk, blank_comments, chunks
from locant.lang.syntax_errors import explain_syntax_error

Trees = MutableMapping[str, Tree[Token]]
"""Statements parsed before, by their text."""
MOST_CHARACTERS = 1_000_000
_MOST_FAULTS = 100
_DEEPEST_BLOCKS = 10


def _cache_file() -> str | bool:
    """In the user's own cache: Lark's default is a pickle in the shared temporary folder."""
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "locant"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return False
    return str(folder / "grammar.cache") if os.access(folder, os.W_OK) else False


@cache
def _parser() -> Lark:
    grammar = Path(__file__).with_name("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", start=["statement", "element"], cache=_cache_file())


def terminal_pattern(name: str) -> str:
    return _parser().get_terminal(name).pattern.to_regexp()


@cache
def keywords() -> dict[str, list[str]]:
    """The words that each of the grammar's word terminals stands for."""
    patterns = {terminal.name: terminal.pattern.value for terminal in _parser().terminals}
    return {
        name: pattern.removesuffix(r"\b").strip("()").replace(r"\s+", " ").split("|")
        for name, pattern in patterns.items()
        if pattern.endswith(r"\b")
    }


def terminals_after(beginning: str) -> set[str] | None:
    """What may come next in a statement that begins so, or None if none does."""
    parser = _parser().parse_interactive(beginning, start="statement")
    try:
        parser.exhaust_lexer()
    except UnexpectedInput:
        return None
    return set(parser.accepts())


def _tree(text: str, rule: str) -> Tree[Token]:
    try:
        return _parser().parse(text, start=rule)
    except UnexpectedToken as error:
        # LALR pools what may follow an expression, so in `choose 2 to from …` the lexer takes `to` for a keyword.
        word, parser = error.token, error.interactive_parser
        if word.type != "NAME" and word.isidentifier() and word not in RESERVED_WORDS and "NAME" in error.accepts:
            with suppress(UnexpectedInput):
                retry = parser.copy()
                retry.feed_token(word.update(type="NAME"))
                retry.parser_state.lexer = parser.parser_state.lexer
                tree: Tree[Token] = retry.resume_parse()
                return tree
        raise


def _parse(chunk: Chunk, rule: str, trees: Trees | None = None) -> Any:
    if chunk.fault:
        raise ModelError([chunk.fault])
    try:
        if trees is None:
            tree = _tree(chunk.text, rule)
        else:
            tree = trees[chunk.text] = trees.get(chunk.text) or _tree(chunk.text, rule)
        return SyntaxBuilder(chunk.span).transform(tree)
    except UnexpectedInput as error:
        raise ModelError([explain_syntax_error(chunk, error, is_statement=rule == "statement")]) from None
    except (RecursionError, VisitError):
        raise ModelError("this is nested too deeply", chunk.span, "gather its parts in a list or a loop") from None


def too_long(name: str, named_at: Span | None = None) -> ModelError:
    help = "put its data in a file of its own, and read that with `from`"
    return ModelError(f"{name} is longer than the limit of {MOST_CHARACTERS:,} characters", named_at, help)


def parse_expression(source: SourceText) -> syntax.Expression:
    if len(source.text) > MOST_CHARACTERS:
        raise too_long(source.name)
    expression: syntax.Expression = _parse(
        Chunk(Span(source, 0, len(source.text)), blank_comments(source.text)), "element"
    )
    return expression


def parse_file(source: SourceText, faults: list[Diagnostic], trees: Trees | None = None) -> list[syntax.Statement]:
    """The statements of a file. Those that do not parse add to `faults` and stand as `Broken`."""
    top: list[syntax.Statement] = []
    blocks: list[syntax.PlayerBlock | syntax.EachBlock | syntax.Broken] = []
    if len(source.text) > MOST_CHARACTERS:
        faults += too_long(source.name).diagnostics
        return [_unread(source, 0)]
    for chunk in chunks(source):
        if len(faults) >= _MOST_FAULTS or len(blocks) > _DEEPEST_BLOCKS:
            cause = "too many errors" if len(faults) >= _MOST_FAULTS else "blocks are nested too deeply"
            faults.append(Diagnostic(f"{cause}, so the rest is not read", chunk.span))
            return [*top, _unread(source, chunk.span.start)]
        if chunk.text == "}":
            if blocks:
                blocks.pop()
            else:
                faults.append(Diagnostic("this `}` closes no block", chunk.span))
            continue
        try:
            statement = _parse(chunk, "statement", trees)
        except ModelError as error:
            faults += error.diagnostics
            statement = syntax.Broken(chunk.span, tuple(re.findall(r"\w+", chunk.text)), [])
        (blocks[-1].body if blocks else top).append(statement)
        if chunk.text.endswith("{") and not chunk.fault:
            blocks.append(statement)
    faults += [Diagnostic("this block is never closed", block.span, "add a `}`") for block in blocks]
    return top


def _unread(source: SourceText, start: int) -> syntax.Broken:
    """Like a `use` that failed, it may have declared any name."""
    return syntax.Broken(Span(source, start, start), ("use",), [])
