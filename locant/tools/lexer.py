"""Colours for Pygments, and so for Sphinx, MkDocs and nbconvert."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, bygroups
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS
from locant.lang.library import library
from locant.lang.parser import keywords, terminal_pattern
from locant.tools.glossary import CLAUSE_WORDS, CONSTANTS, FUNCTIONS, NOT_LABEL, OPERATORS, STATEMENT_START, any_word


class LocantLexer(RegexLexer):
    name = "Locant"
    aliases: ClassVar[list[str]] = ["locant", "loc"]
    filenames: ClassVar[list[str]] = ["*.loc"]
    mimetypes: ClassVar[list[str]] = ["text/x-locant"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"#.*", Comment.Single),
            # A statement's word is a keyword only where a statement can start.
            (rf"{STATEMENT_START}([ \t]*)(def)([ \t]+)(\w+)", bygroups(Whitespace, Keyword, Whitespace, Name.Function)),
            (rf"{STATEMENT_START}([ \t]*)({any_word(STATEMENT_WORDS)}){NOT_LABEL}", bygroups(Whitespace, Keyword)),
            (rf"(?<=then)([ \t]+)({any_word(keywords()['SENSE'])})", bygroups(Whitespace, Keyword)),
            (r"\n|[^\S\n]+", Whitespace),
            (terminal_pattern("STRING"), String),
            (terminal_pattern("NUMBER"), Number),
            (OPERATORS, Operator),
            (r"(\.)([^\W\d]\w*)", bygroups(Punctuation, Name.Attribute)),
            (any_word(RESERVED_WORDS), Operator.Word),
            (any_word(CLAUSE_WORDS) + NOT_LABEL, Keyword),
            (any_word([*FUNCTIONS, *library()]) + r"(?=[ \t]*\()", Name.Builtin),
            (any_word(CONSTANTS) + NOT_LABEL, Name.Constant),
            (r"\w+", Name),
            (r"[()\[\]{},.]", Punctuation),
        ]
    }
