"""Fuzzes the parser, checker, formatter and editor's helpers with atheris, which the `dev` extra does not install.

    python tests/fuzz/language.py EMPTY_FOLDER tests/models -max_total_time=120 -max_len=600

Nothing but a `ModelError` may come out, and formatting must settle at once.
"""

import random
import re
import sys
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import atheris

with atheris.instrument_imports(include=["locant"]):
    import locant
    from locant.api.tools import format_text
    from locant.lang.parser import keywords
    from locant.tools.cursor import Cursor
    from locant.tools.glossary import BUILT_INS
    from locant.tools.project import Project
    from locant.tools.suggestions import suggestions
    from locant.tools.symbols import symbol_at

WORDS = [*(word for words in keywords().values() for word in words), *BUILT_INS, *'()[]{},.=+-^\n"#', "..", "# c\n"]


def mutated(data, most, seed):
    """Mostly whole words, since few changes of single bytes get past the parser."""
    rng = random.Random(seed)
    if rng.random() < 0.2:
        return atheris.Mutate(data, most)
    words = re.findall(r"\w+|\W", data.decode(errors="ignore")) or [""]
    at, other = rng.randrange(len(words)), rng.choice(rng.choice([WORDS, words]))
    words[at] = rng.choice(["", other, other, f" {other} {words[at]}", f"{other}({words[at]})", f"[{words[at]}]"])
    return "".join(words).encode()[:most]


def attempt(data, path):
    text = data.decode(errors="replace")
    if re.search(r"/[\w/]|\.\./", text):
        return  # It might name a file outside the scratch folder.
    project = Project()
    project.edit(path, text)
    project.diagnostics(path)
    source = project.source(path)
    offset = random.Random(data).randint(0, len(source.text))
    suggestions(project, source, offset)
    symbol_at(project, Cursor(source, offset))
    with suppress(locant.ModelError):
        result = format_text(text)
        assert format_text(result) == result


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        atheris.Setup(sys.argv, lambda data: attempt(data, Path(scratch, "model.loc")), custom_mutator=mutated)
        atheris.Fuzz()
