"""Users' names and text, in ASCII that LaTeX prints and never runs."""

import math
import re
import unicodedata

_GREEK = re.findall(
    r"\w+",
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
)
_GREEK_LETTERS = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", _GREEK, strict=True))
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc"))
_COMMANDS = dict(zip("ßæÆøØœŒłŁ…", ["ss", "ae", "AE", "o", "O", "oe", "OE", "l", "L", "ldots"]))
_TAKES_NO_ROOM = re.compile(r"\\(math..|text(..)?|operatorname|allowbreak|Big[lr]|substack|penalty\d+)\b")
_LONGEST_RUN = 24
"""A longer word is set in pieces, between which a line may break."""


def _character(character: str) -> str:
    if character in "_&%#":
        return f"\\{character}"
    if character in '\\{}$^~<>|"`':
        return rf"{{\normalfont\ttfamily\symbol{{{ord(character)}}}}}"
    if character.isascii() and character.isprintable():
        return character
    if character.isspace():
        return " "
    if character in _GREEK_LETTERS:
        return rf"\ensuremath{{\{_GREEK_LETTERS[character]}}}"
    if character in _COMMANDS:
        return rf"\{_COMMANDS[character]}{{}}"
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[0].isalpha() and parts[1:] in _ACCENTS:
        return rf"\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return f"[U+{ord(character):04X}]"


def _pieces(text: str) -> list[str]:
    step = _LONGEST_RUN if text.isascii() else _LONGEST_RUN // 4
    return ["".join(map(_character, text[at : at + step])) for at in range(0, len(text), step)]


def escaped(text: str) -> str:
    return " ".join(r"\allowbreak{}".join(_pieces(word)) for word in text.split(" "))


def code(text: str) -> str:
    return rf"\texttt{{{escaped(text)}}}"


def prose(message: str) -> str:
    """One of Locant's own messages, with names in backticks."""
    return "".join(code(part) if k % 2 else escaped(part) for k, part in enumerate(message.split("`")))


def quoted(text: str) -> str:
    return r"\allowbreak".join(rf"\text{{\texttt{{{piece}}}}}" for piece in _pieces(f'"{text}"'))


def word(name: str, font: str) -> str:
    """`font` is `it` or `rm`. Accents need text mode."""
    form = rf"\math{font}{{%s}}" if name.isascii() else rf"\text{{\text{font}{{%s}}}}"
    return r"\allowbreak".join(form % piece for piece in _pieces(name))


def symbol(name: str) -> str:
    if (greek := _GREEK_LETTERS.get(name, name)) in _GREEK:
        return rf"{{\{greek}}}"
    return name if re.fullmatch("[A-Za-z]", name) else word(name, "it")


def numeral(value: float, digits: int = 12) -> str:
    if math.isinf(value):
        return r"\infty" if value > 0 else r"-\infty"
    mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
    if not exponent:
        return mantissa
    return ("" if mantissa == "1" else rf"{mantissa} \times ") + f"10^{{{int(exponent)}}}"


def width(formula: str) -> float:
    """Roughly, in ordinary letters, and rather too much than too little."""
    spaced = re.sub(r"\\(qquad|sum)(?![a-z])", "++", _TAKES_NO_ROOM.sub(" ", formula))
    bare = re.sub(r"[{}_^ ]", "", re.sub(r"\\[A-Za-z]+", "+", spaced))
    return len(bare) + 1.3 * len(re.findall("[-+=<>:]", bare)) + 0.8 * len(re.findall("[A-Zmw]", bare))
