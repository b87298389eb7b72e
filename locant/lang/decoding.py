"""Bytes to text, for models and data alike."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

# The UTF-32 marks come first, since one begins with a UTF-16 mark.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [*(f"cp{page}" for page in (*range(1250, 1258), 874, 932, 949, 950, 850)), "gb18030", "mac_roman"]
_SAMPLE = 20_000
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_STRAY_BYTE = "[\udc80-\udcff]"
# What other code pages turn into under the Western one: runs of accents, symbols inside words, and rare letters.
_NOT_WESTERN = r"[^\x00-\x7f\xa0]{4}|[a-z][£¥³¹¼½¾¿¡±¶ƒˆ‰†‡‹›˜¯¦¤]|[£¥³¹¼½¾±¶ƒˆ‰†‡˜¯¦¤ŸÐÞ][a-zà-ÿ]|[a-z][Ÿ]"


class NotText(Exception):
    """Its message completes "the file …"."""


class Decoded(NamedTuple):
    text: str
    doubt: str | None = None
    """If the encoding is a guess: what was assumed, and a word that depends on it."""


def is_encoding(name: str) -> bool:
    try:
        # Python also lists escapes as encodings, and they can spell what is no character.
        return "a".encode(name).decode(name) == "a" and not re.search("escape|utf-7", codecs.lookup(name).name)
    except (LookupError, ValueError):
        return False


def decode(raw: bytes, encoding: str | None = None) -> Decoded:
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding) or _unmarked_utf16(raw)
    if raw.startswith(codecs.BOM_UTF8):
        raw, encoding = raw[len(codecs.BOM_UTF8) :], None
    if encoding is None and len(_CONTROL.findall(raw[:_SAMPLE])) > len(raw[:_SAMPLE]) // 50:
        raise NotText("is not text")
    try:
        return Decoded(raw.decode(encoding or "utf-8"))
    except UnicodeError as error:
        if encoding is None:
            return _guessed(raw)
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise NotText(f"is not {encoding} text, at line {line}") from None


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and punctuation leave every other byte zero."""
    even, odd = raw[:_SAMPLE:2].count(0), raw[1:_SAMPLE:2].count(0)
    if max(even, odd) > max(len(raw[:_SAMPLE]) // 6, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guessed(raw: bytes) -> Decoded:
    escaped = raw.decode("utf-8", "surrogateescape")
    strays = len(re.findall(_STRAY_BYTE, escaped))
    if len(re.findall("[^\x00-\x7f]", escaped)) >= 2 * strays:
        text = re.sub(_STRAY_BYTE, lambda hit: bytes([ord(hit[0]) & 0xFF]).decode("cp1252", "replace"), escaped)
        first = next(re.finditer(_STRAY_BYTE, escaped)).start()
        return Decoded(text, _doubt("UTF-8 with stray bytes of cp1252", text, first))
    for page in _likely_pages(raw):
        with suppress(UnicodeError):
            text = raw.decode(page)
            return Decoded(text, _doubt(page, text, next(re.finditer("[^\x00-\x7f]|$", text)).start()))
    raise NotText("is not UTF-8 text, and its code page is not clear")


def _likely_pages(raw: bytes) -> list[str]:
    """A few accents are too little for statistics, so the commonest page is taken wherever it reads well."""
    words = b" ".join(re.findall(rb"(?<![@-\xff])[@-~]*[\x80-\xff][@-\xff]*", raw)[: _SAMPLE // 10])
    with suppress(UnicodeError):
        western = words.decode("cp1252")
        if not re.search(_NOT_WESTERN, western):
            return ["cp1252"]
    from charset_normalizer import from_bytes

    return [*(match.encoding for match in from_bytes(words, cp_isolation=_CODE_PAGES)), "cp1250"]


def _doubt(encoding: str, text: str, at: int) -> str:
    word = re.split(r"\W", text[max(0, at - 20) : at])[-1] + text[at : at + 1]
    word += re.split(r"[\s,;\"]", text[at + 1 : at + 20])[0]
    line = text.count("\n", 0, at) + 1
    return f"is not UTF-8, so it is read as {encoding}, which gives `{word}` at line {line}"
