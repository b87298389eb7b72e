"""Colours for Pygments, and so for Sphinx, MkDocs and nbconvert."""

from collections.abc import Iterable
from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from locant.lang.builtins import builtin_function, builtin_names
from locant.lang.layout import RESERVED_WORDS, STATEMENT_WORDS
from locant.lang.library import library
from locant.lang.parser import keywords, terminal_pattern


def _any_of(words: Iterable[str]) -> str:
    return "(?:" + "|".join(word.replace(" ", r"\s+") for word in words) + r")\b"


_NOT_LABEL = r"(?![ \t]*=(?!=))"
_CLAUSE_WORDS = [w for words in keywords().values() for w in words if w not in (*STATEMENT_WORDS, *RESERVED_WORDS)]
_FUNCTIONS = [*filter(builtin_function, builtin_names()), *library()]


class LocantLexer(RegexLexer):
    name = "Locant"
    aliases: ClassVar[list[str]] = ["locant", "loc"]
    filenames: ClassVar[list[str]] = ["*.loc"]
    mimetypes: ClassVar[list[str]] = ["text/x-locant"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"#.*", Comment.Single),
            # A statement's word is a keyword only where a statement can start.
            (r"(?:^|(?<=[{}]))([ \t]*)(def)([ \t]+)(\w+)", bygroups(Whitespace, Keyword, Whitespace, Name.Function)),
            (rf"(?:^|(?<=[{{}}]))([ \t]*)({_any_of(STATEMENT_WORDS)}){_NOT_LABEL}", bygroups(Whitespace, Keyword)),
            (rf"(?<=then)([ \t]+)({_any_of(keywords()['SENSE'])})", bygroups(Whitespace, Keyword)),
            (r"\n|[^\S\n]+", Whitespace),
            (terminal_pattern("STRING"), String),
            (terminal_pattern("NUMBER"), Number),
            (r"\.\.|[<>=!]=|//|[-+*/%^<>=]", Operator),
            (r"(\.)([^\W\d]\w*)", bygroups(Punctuation, Name.Attribute)),
            (_any_of(RESERVED_WORDS), Operator.Word),
            (_any_of(_CLAUSE_WORDS) + _NOT_LABEL, Keyword),
            (_any_of(_FUNCTIONS) + r"(?=[ \t]*\()", Name.Builtin),
            (_any_of(name for name in builtin_names() if not builtin_function(name)) + _NOT_LABEL, Name.Constant),
            (r"\w+", Name),
            (r"[()\[\]{},.]", Punctuation),
        ]
    }
