"""What a word stands for: where it is declared, and what to say of it."""

from pathlib import Path
from typing import NamedTuple

from locant.data.sheet import as_text
from locant.lang import syntax
from locant.lang.builtins import BUILTINS
from locant.lang.diagnostics import ModelError, Span
from locant.lang.keywords import STATEMENT_WORDS
from locant.lang.layout import blank_comments
from locant.lang.library import library
from locant.lang.loader import Parsed, beside
from locant.lang.model import SetDeclaration
from locant.tools.cursor import Cursor
from locant.tools.glossary import BUILT_INS
from locant.tools.project import Project
from locant.tools.trees import parts

_MOST_LINES = 12


class Symbol(NamedTuple):
    name: str
    kind: str
    """The name of one of the protocol's kinds of completion."""
    code: str = ""
    meaning: str = ""
    declared_at: Span | None = None
    parameters: tuple[str, ...] = ()


def statement_word(word: str) -> Symbol:
    return Symbol(word, "Keyword", STATEMENT_WORDS[word].form, STATEMENT_WORDS[word].meaning)


def names_in_scope(cursor: Cursor, parsed: Parsed) -> dict[str, Symbol]:
    """The nearest first: variables, the model's names, the built-ins, and the library."""
    own = [part for part in parts(parsed.statements) if isinstance(part, syntax.Declaration)]
    symbols = [
        *(Symbol(name, "Variable", local.declared_as, "", local.name) for name, local in cursor.locals().items()),
        *map(_declared, own),
        *map(_built_in, BUILT_INS),
        *map(_declared, library().values()),
    ]
    found: dict[str, Symbol] = {}
    for symbol in symbols:
        found.setdefault(symbol.name, symbol)
    return found


def _built_in(name: str) -> Symbol:
    record = BUILTINS[name]
    if not record.is_function:
        return Symbol(name, "Constant", name, BUILT_INS[name])
    shown = [p if p in record.required else f"{p} = …" for p in record.parameters]
    return Symbol(name, "Function", f"{name}({', '.join(shown)})", BUILT_INS[name], None, tuple(record.parameters))


def _declared(statement: syntax.Declaration) -> Symbol:
    name, lines = statement.name, statement.span.text.split("\n")
    code = "\n".join(lines[:_MOST_LINES] + ["…"] * (len(lines) > _MOST_LINES))
    if isinstance(statement, syntax.Def):
        parameters = tuple(parameter.name.text for parameter in statement.parameters)
        return Symbol(name.text, "Function", code, _comments(statement), name.span, parameters)
    kind = "Constant" if isinstance(statement, syntax.Param) else "Variable"
    return Symbol(name.text, kind, code, _comments(statement), name.span)


def _comments(statement: syntax.Declaration) -> str:
    """Those just above it and at its end. One that opens the file is about the model, unless a function follows."""
    text, span = statement.span.source.text, statement.span
    *above, before = text[: span.start].split("\n")
    found: list[str] = []
    while above and not before.strip() and above[-1].lstrip().startswith("#"):
        found.insert(0, above.pop())
    if not above and not isinstance(statement, syntax.Def):
        found.clear()
    after = text[span.end :].partition("\n")[0]
    found += [after] if after.strip() and not blank_comments(after).strip() else []
    return "\n".join(line.strip().lstrip("#").strip() for line in found)


def column(project: Project, owner: SetDeclaration, name: str) -> Symbol:
    meaning, members = f"A column of `{owner.name}`", project.data.members(owner)
    if members is not None and (at := members.find(name)) is not None:
        cells = [as_text(cell)[:40] for cell in members.sheet.columns[at][:3]]
        meaning += f", in {Path(members.sheet.name).name}: {', '.join(cells + ['…'] * (len(members) > 3))}"
    return Symbol(name, "Field", f"{owner.name}.{name}", meaning, owner.span)


def symbol_at(project: Project, cursor: Cursor) -> Symbol | None:
    if cursor.token is None:
        return None
    word = cursor.token.text
    if cursor.token.kind == "text":
        return _used_file(project, cursor, word[1:-1]) if cursor.neighbour(-1) == "use" else None
    if cursor.at == 0 or (cursor.at == 1 and cursor.neighbour(-1) == "then"):
        return statement_word(word) if word in STATEMENT_WORDS else None
    parsed = project.read(cursor.source)
    if cursor.neighbour(-1) == ".":
        owners = cursor.column_owners(parsed)[1]
        holders = [o for o in owners if (members := project.data.members(o)) and members.find(word) is not None]
        return column(project, (holders or owners)[0], word) if holders or len(owners) == 1 else None
    symbol = names_in_scope(cursor, parsed).get(word)
    # Before a `=` stands an option, an argument's name or a report's, unless the name is being declared.
    is_label = cursor.neighbour(1) == "=" and (symbol is None or symbol.declared_at != cursor.span(cursor.token))
    return None if is_label else symbol


def _used_file(project: Project, cursor: Cursor, name: str) -> Symbol | None:
    try:
        source = project.source(beside(cursor.source, name))
    except ModelError:
        return None
    heading = source.text.partition("\n")[0]
    return Symbol(name, "File", f'use "{name}"', heading[1:].strip() * heading.startswith("#"), Span(source, 0, 0))
