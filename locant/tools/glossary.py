"""The language's words, as the highlighters and the editor server need them. All come from records in `lang/`."""

from collections.abc import Iterable

from locant.lang.builtins import BUILTINS
from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS
from locant.lang.meanings import Builtin
from locant.lang.parser import keywords


def _entry(record: Builtin) -> str:
    types = "".join(f"\n- `{name}`: {type.description}" for name, type in record.parameters.items())
    return f"{record.meaning}\n{types}".rstrip()


BUILT_INS = {name: _entry(record) for name, record in BUILTINS.items()}
"""What each means and takes, in Markdown."""
FUNCTIONS = [name for name, record in BUILTINS.items() if record.is_function]
CONSTANTS = [name for name in BUILTINS if name not in FUNCTIONS]
CLAUSE_WORDS = sorted({word for words in keywords().values() for word in words} - {*STATEMENT_WORDS, *RESERVED_WORDS})

STATEMENT_START = r"(?:^|(?<=[{}]))"
NOT_LABEL = r"(?![ \t]*=(?!=))"
OPERATORS = r"\.\.|[<>=!]=|//|[-+*/%^<>=]"


def any_word(words: Iterable[str]) -> str:
    return "(?:" + "|".join(word.replace(" ", r"\s+") for word in words) + r")\b"
