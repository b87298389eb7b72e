"""The lexer, the TextMate grammar and the glossary know the words that the language has."""

import json
import re
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Name, Number, Operator, String

import locant
from locant.lang import options
from locant.lang.keywords import RESERVED_WORDS, STATEMENT_WORDS
from locant.lang.options import OPTIONS
from locant.lang.parser import keywords, terminal_pattern, terminals_after
from locant.tools.glossary import CLAUSE_WORDS, CONSTANTS, FUNCTIONS
from locant.tools.textmate import grammar_file

ROOT = Path(__file__).parent.parent.parent
EXTENSION = ROOT / "editors" / "vscode"
MANIFEST = json.loads((EXTENSION / "package.json").read_text())
GRAMMAR_FILE = EXTENSION / MANIFEST["contributes"]["grammars"][0]["path"]
GRAMMAR = json.loads(GRAMMAR_FILE.read_text())
ENTRY = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["entry-points"]["pygments.lexers"]["locant"]
LEXER = EntryPoint("locant", ENTRY, "pygments.lexers").load()()
KINDS = {
    "comment": (Comment, "comment"),
    "text": (String, "string"),
    "number": (Number, "constant.numeric"),
    "keyword": (Keyword, "keyword.control"),
    "clause": (Keyword, "keyword.other"),
    "reserved": (Operator.Word, "keyword.control.expression"),
    "operator": (Operator, "keyword.operator"),
    "column": (Name.Attribute, "variable.other.property"),
    "built-in": (Name.Builtin, "support.function"),
    "constant": (Name.Constant, "constant.language"),
    "definition": (Name.Function, "entity.name.function"),
}
FORMS = {word: keyword.form for word, keyword in STATEMENT_WORDS.items() if keyword.form}


def scopes(line):
    """As TextMate does it: the earliest match wins, and among those the first rule."""
    found, at = {}, 0
    while hits := [(hit, rule) for rule in GRAMMAR["patterns"] if (hit := re.compile(rule["match"]).search(line, at))]:
        hit, rule = min(hits, key=lambda pair: pair[0].start())
        found |= {hit[int(group)]: scope["name"] for group, scope in rule.get("captures", {"0": rule}).items()}
        at = hit.end()
    return found


CASES = [
    *((f"    {word} x", word, "keyword") for word in STATEMENT_WORDS),
    *((f"choose {word} x", word, "clause") for word in CLAUSE_WORDS),
    *((f"let a = b {word} (c)", word, "reserved") for word in RESERVED_WORDS),
    *((f"let a = {name}(b)", name, "built-in") for name in FUNCTIONS),
    *((f"let a = {name}", name, "constant") for name in CONSTANTS),
    ("leader us { then maximize 1 }", "maximize", "keyword"),
    ("def twice(x) = 2 * x", "twice", "definition"),
    ('use "a # b" # c "d"', '"a # b"', "text"),
    ('use "a # b" # c "d"', '# c "d"', "comment"),
    ("let a = 1..n", "..", "operator"),
    ("let a = 1..5", "5", "number"),
    ("let a = x1 + .5", ".5", "number"),
    ("let a = x1 + 1_000.5e-3", "1_000.5e-3", "number"),
    ("let a = t.distance", "distance", "column"),
    ("place 1 a with distance = b", "distance", None),
    ("    distance = b, within = 3", "distance", None),
    ("    distance = b, within = 3", "within", None),
    ("assign a to b as c with split = true", "split", None),
    ("let forest = x1", "forest", None),
]


def test_both_highlighters_colour_each_word_by_its_place():
    for line, word, kind in CASES:
        token, scope = KINDS.get(kind, (Name, None))
        assert {text: type for type, text in LEXER.get_tokens(line)}[word] in (token, token.Single), (line, word)
        assert scopes(line).get(word, "").removesuffix(".locant").startswith(scope or ""), (line, word)
        assert kind or word not in scopes(line), (line, word)


def test_the_textmate_grammar_is_current():
    assert GRAMMAR_FILE.read_text().rstrip() == grammar_file(), f"run: python -m locant.tools.textmate > {GRAMMAR_FILE}"


def test_the_lexer_reads_every_model():
    texts = [path.read_text("utf-8") for path in (ROOT / "locant" / "stdlib").rglob("*.loc")]
    tokens = list(LEXER.get_tokens("".join(texts)))
    assert "".join(text for _, text in tokens) == "".join(texts)
    assert (Name.Builtin, "k_entdian") in tokens
    assert not [text for type, text in tokens if type is Error]


def test_the_extension_has_the_files_that_it_names():
    [language], [grammar] = MANIFEST["contributes"]["languages"], MANIFEST["contributes"]["grammars"]
    assert (grammar["language"], grammar["scopeName"]) == (language["id"], GRAMMAR["scopeName"])
    assert json.loads((EXTENSION / language["configuration"]).read_text())["comments"] == {"lineComment": "#"}
    assert (EXTENSION / MANIFEST["main"]).is_file()
    assert MANIFEST["version"] == locant.__version__


def test_the_keywords_are_those_of_the_grammar():
    words = {word for words in keywords().values() for word in words}
    assert {word for terminal in terminals_after("") for word in keywords()[terminal]} == set(STATEMENT_WORDS)
    assert {word for word in words if not re.match(terminal_pattern("NAME"), word)} == set(RESERVED_WORDS)


@pytest.mark.parametrize("word", [word for word in FORMS if not FORMS[word].endswith("{")])
def test_the_options_offered_are_those_that_the_checker_takes(word, monkeypatch):
    taken = []
    monkeypatch.setattr(options, "suggest", lambda name, known, plural: taken.extend(known))
    with pytest.raises(locant.ModelError):
        locant.parse(f"{FORMS[word].split(' with ')[0]} with no_such_option = 1")
    assert sorted(taken) == sorted(OPTIONS.get(word, ()))
