"""Says what is wrong with a statement that does not parse, in the user's words."""

import re
import unicodedata

from lark import UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from locant.lang.diagnostics import Diagnostic, Span, did_you_mean, listing
from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS
from locant.lang.layout import Chunk

_OTHER_LANGUAGES = (
    (r"\*\*", "write powers with `^`"),
    (r"&&?", "write `and`"),
    (r"\|\|?", "write `or`"),
    (r"!(?!=)", "write `not`"),
    (r"=>", "write `>=`; for an implication, `not a or b`"),
    (r"=<|≤", "write `<=`"),
    (r"≥", "write `>=`"),
    (r"<>|≠", "write `!=`"),
    (r"[−–—]", "write a minus as `-`"),
    (r"[×·]", "write `*`"),
    (r"\\", "a statement goes on after an operator or inside brackets, with no `\\`"),
    (r";", "put each statement on a line of its own, with no `;`"),
    (r"[“”‘’]", 'write text between straight quotes: "…"'),
    (r"""["']""", "this text has no closing quote"),
)
_EXPECTED_WORDS = {
    "_FROM": "`from`",
    "_TO": "`to`",
    "_AS": "`as`",
    "_WITHIN": "`within`",
    "_ELSE": "`else`",
    "LBRACE": "`{`",
}


def explain_syntax_error(chunk: Chunk, error: UnexpectedInput, is_statement: bool) -> Diagnostic:
    text = chunk.text
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    at = len(text) if at_end else error.pos_in_stream or 0
    word = "" if at_end else _word_at(text, at)
    span = Span(chunk.span.source, chunk.span.start + at, chunk.span.start + at + len(word))
    if is_statement and at == 0:
        return Diagnostic(f"a statement cannot start with {_shown(word)}", span, _start_help(text, word))
    accepted = _accepted(error)
    wanted = _wanted(accepted)
    found = "the statement ends too soon" if at_end else f"unexpected {_shown(word)}"
    help = _habit_help(text, at) or _word_help(text, at, word, accepted)
    is_nested = any(text.count(pair[0], 0, at) > text.count(pair[1], 0, at) for pair in ("()", "[]"))
    if help is None and is_statement and not is_nested and (keyword := STATEMENT_WORDS.get(_word_at(text, 0))):
        help = f"the statement reads like `{keyword.form}`" if keyword.form else None
    return Diagnostic(f"{found}: expected {wanted}" if wanted else found, span, help)


def _shown(word: str) -> str:
    if len(word) != 1 or (word.isprintable() and not unicodedata.combining(word)):
        return f"`{word}`"
    return f"U+{ord(word):04X} (an invisible character)"


def _word_at(text: str, at: int) -> str:
    hit = re.compile(r"""\w+|"[^"]*"|[<>=!]=|\S""").match(text, at)
    return hit[0] if hit else ""


def _accepted(error: UnexpectedInput) -> set[str]:
    parser = getattr(error, "interactive_parser", None)
    if parser is not None:
        return set(parser.accepts())
    return set(error.allowed or ()) if isinstance(error, UnexpectedCharacters) else set()


def _wanted(accepted: set[str]) -> str | None:
    if "NUMBER" in accepted:
        return "a value"
    if "$END" in accepted:
        return None
    words = [said for token, said in _EXPECTED_WORDS.items() if token in accepted]
    simple = {
        "NAME": "a name",
        "STRING": "a file name in quotes",
        "SENSE": "`minimize` or `maximize`",
        "CLOSE": "`,` or `)`" if "COMMA" in accepted else "`)`",
        "CLOSE_LIST": "`,` or `]`",
        "_IN": "`in`",
        "EQUAL": "`=`",
        "OPEN": "`(`",
        "OPEN_LIST": "`[`",
    }
    return " or ".join(words) or next((said for token, said in simple.items() if token in accepted), None)


def _start_help(text: str, word: str) -> str:
    if re.match(r"\w+\s*=[^=]", text):
        return f"name a value with `let {word} = …`, or `param {word} = …` if it may be overridden"
    if text.startswith(("//", "/*", "--", "%")):
        return "a comment starts with `#`"
    if word in (*RESERVED_WORDS, "with", "from") or word in "+-*/^<=>=,":
        return "to continue a statement, end the line above with an operator or wrap the expression in parentheses"
    return did_you_mean(word, STATEMENT_WORDS) or f"statements start with {listing(STATEMENT_WORDS, 'or', 30)}"


def _habit_help(text: str, at: int) -> str | None:
    for pattern, help in _OTHER_LANGUAGES:
        starts = (at, at - 1) if at else (at,)
        if any((hit := re.compile(pattern).match(text, start)) and hit.end() > at for start in starts):
            is_whole_text = re.compile(r""""[^"]*"|'[^']*'""").match(text, at)
            return None if is_whole_text else help
    return None


def _word_help(text: str, at: int, word: str, accepted: set[str]) -> str | None:
    before = text[:at].rstrip()
    if word in RESERVED_WORDS and "NAME" in accepted and "NUMBER" not in accepted:
        return f'read this column as `…["{word}"]`' if before.endswith(".") else f"`{word}` is a reserved word"
    if word == "{" and "NUMBER" in accepted:
        return "write a list in square brackets"
    if word == ")" and before.count("(") <= before.count(")"):
        return "this bracket closes nothing"
    if word in ("where", "when") and "_FOR" in accepted:
        return "filter a loop with `if`"
    if word.isidentifier() and text[at - 1 : at].isdigit():
        return "write a product with `*`"
    if word == "for" and "_ELSE" in accepted:
        return "a filter follows its loop: `… for x in S if condition`"
    if word == "=" and re.search(r"\bwith\b.*\band\s+\w+\Z", before, re.DOTALL):
        return "separate options with commas"
    if word == "=" and "LESSTHAN" in accepted:
        return "compare with `==`"
    if word == "for" and "$END" in accepted:
        return "a loop needs something to gather its values, such as `sum(… for …)`"
    if "_ELSE" in accepted and text.startswith("require"):
        return "for a requirement that holds only sometimes, write `require not condition or …`"
    keywords = [token[1:].lower() for token in accepted if token.startswith("_") and token[1:].isalpha()]
    return did_you_mean(word, [keyword for keyword in sorted(keywords) if len(keyword) > 2]) if word else None
