"""Standard output and error, whatever they are attached to."""

import codecs
import io
import json
import os
import re
import shutil
import sys
import unicodedata
from typing import Any

import locant

_WIDEST = 120
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_COLOUR_CODES = {None: "", "red": ";31", "green": ";32", "yellow": ";33", "cyan": ";36"}


def take_over() -> None:
    """Solvers print from C straight to descriptor 1, so the results get a copy and the solvers get standard error."""
    codecs.register_error("locant", _nearest_ascii)
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w"))  # noqa: SIM115
    if isinstance(sys.stderr, io.TextIOWrapper):
        sys.stderr.reconfigure(errors="locant")
    original = sys.stdout
    sys.stdout = open(os.dup(original.fileno()), "w", encoding=original.encoding, errors="locant")  # noqa: SIM115
    os.dup2(sys.stderr.fileno(), original.fileno())


def _nearest_ascii(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if letter := re.match(r"LATIN (CAPITAL|SMALL) LETTER (\w) WITH", unicodedata.name(character, "")):
        return letter[2] if letter[1] == "CAPITAL" else letter[2].lower(), error.start + 1
    return unicodedata.normalize("NFKC", character).encode("ascii", "backslashreplace").decode(), error.start + 1


def width() -> int:
    try:
        columns = os.get_terminal_size(sys.stdout.fileno()).columns
    except (OSError, ValueError):
        columns = 0
    return min(columns or shutil.get_terminal_size((100, 0)).columns, _WIDEST)


def styled(text: str, colour: str | None = None, err: bool = False) -> str:
    stream = sys.stderr if err else sys.stdout
    is_plain = not stream.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    return text if is_plain else f"\x1b[1{_COLOUR_CODES[colour]}m{text}\x1b[0m"


def say(text: str, err: bool = False) -> None:
    """A reader that has left, such as `head`, changes neither the files written nor the exit status."""
    stream = sys.stderr if err else sys.stdout
    try:
        print(text, file=stream, flush=True)
    except OSError as error:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if not (err or isinstance(error, BrokenPipeError)):
            raise locant.UsageError(f"cannot write the output: {(error.strerror or str(error)).lower()}") from None


def inert(text: str) -> str:
    """Text from a model or its data, without the codes that would drive the terminal."""
    return _CONTROLS.sub(" ", text)


def say_json(content: dict[str, Any]) -> None:
    say(json.dumps(content, allow_nan=False))


def say_sections(text: str, colour: str | None = None) -> None:
    """The titles in bold, and the first one in colour."""
    first, *rest = inert(text).split("\n")
    say("\n".join([styled(first, colour), *(styled(line) if line[:1].strip() else line for line in rest)]))


def say_diagnostics(diagnostics: list[locant.Diagnostic]) -> None:
    for diagnostic in diagnostics:
        severity, rest = inert(str(diagnostic)).split(":", 1)
        colour = {"error": "red", "warning": "yellow"}.get(severity, "cyan")
        say(f"{styled(severity, colour, err=True)}:{rest}\n", err=True)
