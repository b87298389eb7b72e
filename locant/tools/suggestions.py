"""What may be written at a place: names, keywords, options, columns and files."""

import os
from dataclasses import replace
from typing import NamedTuple

from locant.lang.diagnostics import SourceText
from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS
from locant.lang.layout import blank_comments
from locant.lang.loader import Parsed
from locant.lang.options import OPTIONS
from locant.lang.parser import keywords, terminals_after
from locant.tools.columns import columns_read
from locant.tools.cursor import Cursor
from locant.tools.project import Project
from locant.tools.symbols import Symbol, column, names_in_scope, statement_word

_STAND_IN = "_"
"""Goes in at the cursor, so that a word stands there even if none is typed yet."""


class Suggestion(NamedTuple):
    symbol: Symbol
    text: str
    start: int
    """The text replaces everything from here to the cursor."""


def suggestions(project: Project, source: SourceText, offset: int) -> list[Suggestion]:
    marked = replace(source, text=source.text[:offset] + _STAND_IN + source.text[offset:])
    cursor = Cursor(marked, offset + 1)
    token = cursor.token
    if token is None or token.start > offset:
        return []
    if token.kind == "text":
        return _files(cursor, token.start + 1, offset)
    if cursor.at == 0:
        return [Suggestion(statement_word(word), word, token.start) for word in STATEMENT_WORDS]
    last = cursor.tokens[cursor.at - 1]
    if last.kind == "number" and last.end == token.start:
        return []
    parsed = project.read(marked)
    if last.text == ".":
        return [
            Suggestion(symbol, symbol.name, token.start)
            if symbol.name.isidentifier() and symbol.name not in RESERVED_WORDS
            else Suggestion(symbol, f"[{_quoted(symbol.name)}]", last.start)
            for symbol in _columns(project, cursor, parsed, token.text)
        ]
    return [Suggestion(symbol, symbol.name, token.start) for symbol in _words(cursor, parsed, token.start)]


def _quoted(text: str) -> str:
    return f"'{text}'" if '"' in text else f'"{text}"'


def _columns(project: Project, cursor: Cursor, parsed: Parsed, typed: str) -> list[Symbol]:
    model, owners = cursor.column_owners(parsed)
    found: dict[str, Symbol] = {}
    for owner in owners:
        if (members := project.data.members(owner)) is not None:
            names = [*members.sheet.header, *(owner.columns if owner.kind != "network" else ())]
        else:
            # With no file to read, what the model reads elsewhere is the best guess.
            read = (node.data[0] for node in columns_read(model) if owner in node.args[0].type.origins)
            names = [name for name in read if name != typed]
        for name in filter(None, [*names, "id"]):
            found.setdefault(name, column(project, owner, name))
    return list(found.values())


def _words(cursor: Cursor, parsed: Parsed, start: int) -> list[Symbol]:
    first, last = cursor.tokens[0], cursor.neighbour(-1)
    accepted = terminals_after(blank_comments(cursor.source.text[first.start : start]))
    if accepted is None:
        # An earlier fault hides what may come.
        accepted = {"NUMBER", *(name for name, words in keywords().items() if words[0] in RESERVED_WORDS)}
    found = [Symbol(word, "Keyword") for name, words in keywords().items() if name in accepted for word in words]
    if "NUMBER" in accepted:
        names = names_in_scope(cursor, parsed)
        callee = names.get(cursor.callee() or "") if last in ("(", ",") else None
        return [*names.values(), *_unused(callee.parameters if callee else (), cursor), *found]
    if last in ("with", ",") and not cursor.is_in_brackets:
        return _unused(OPTIONS.get(first.text, ()), cursor)
    return found


def _unused(names: tuple[str, ...], cursor: Cursor) -> list[Symbol]:
    """Options or named arguments, less those that the statement has."""
    given = {token.text for token, following in zip(cursor.tokens, cursor.tokens[1:]) if following.text == "="}
    ending = "" if cursor.neighbour(1) == "=" else " = "
    return [Symbol(name + ending, "Property") for name in names if cursor.is_in_brackets or name not in given]


def _files(cursor: Cursor, start: int, offset: int) -> list[Suggestion]:
    if cursor.neighbour(-1) not in ("use", "from"):
        return []
    folder, _, begun = cursor.source.text[start:offset].rpartition("/")
    try:
        entries = sorted(os.scandir(cursor.source.folder / folder), key=lambda entry: entry.name)
    except (OSError, ValueError):
        return []
    wants_model = cursor.neighbour(-1) == "use"
    return [
        Suggestion(Symbol(entry.name, "Folder" if entry.is_dir() else "File"), entry.name, offset - len(begun))
        for entry in entries
        if not entry.name.startswith(".") and (entry.is_dir() or entry.name.endswith(".loc") == wants_model)
    ]
