"""Text as editors, spreadsheets and PDF viewers deliver it."""

import codecs
import os
import re
import unicodedata

from symcg.errors import InputError
from symcg.text import limits

# The marks of UTF-32 come first, since one of them begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western words have few accented letters in a row, and none of the pairs that UTF-8 writes for one.
# Nor are they two accented letters or signs alone, as one Chinese, Japanese or Korean character would be.
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]|\x81|\x8d|\x8f|\x90|\x9d"
    rb"|(?<![^\s,;\"])(?![\xab\xbb\xbc-\xbe]\xd7)[\xb0-\xf7][\xa1-\xfe](?![A-Za-z\x80-\xff])"
)
_CODE_PAGES = (
    "cp1252",
    "gb18030",
    "cp932",
    "cp949",
    "cp950",
    "cp1251",
    "cp1250",
    "cp1253",
    "cp1254",
    "mac-roman",
)
_HEAD = 2**16  # bytes, within which a table has its header
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x20))]
_STRAY_SHARE = 0.03  # of control characters; random bytes have a tenth
_OPENING_FENCE = re.compile(r"\s*```\w* *\n")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_PLAIN = {
    **dict.fromkeys("−‐‑‒–—﹣－", "-"),
    **dict.fromkeys("×·⋅∙•∗⁎", "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("‘’′", "'"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("≤⩽≦", "<="),
    **dict.fromkeys("≥⩾≧", ">="),
    **dict.fromkeys("→↦", "->"),
    **dict.fromkeys("\u200b\u200c\u200d\u2060\u2061\ufeff", ""),
    "\u2062": " ",  # invisible times
    "≠": "!=",
    "≔": ":=",
    "ˆ": "^",
    "∑": "Σ",
    "∏": "Π",
}
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁿⁱᵃᵇᶜᵈᵉʲᵏᵐᵖᵗˣʸᶻᵀ]+")
_SUBSCRIPTS = re.compile("[₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ᵢⱼₖₗₘₙ]+")
_FRACTIONS = re.compile("(?<![0-9])[0-9]*[¼-¾⅐-⅞]")


def read_text(path: str | os.PathLike[str], *, expected: str | None = None) -> str:
    """A file in UTF-8, UTF-16, UTF-32 or the Western Windows code page, with \\n ending its lines.

    Other code pages are read too, if only the words in `expected` matter: those words tell which it is.
    A stray control character is then passed over as well.
    """
    data = bytearray()
    try:
        with open(path, "rb") as file:
            # In pieces, since a pipe or a device has no size to ask for.
            while len(data) <= limits.FILE_BYTES and (piece := file.read(2**20)):
                data += piece
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check the name and the folder.") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(f"{path} is over 1 GiB, the limit for text. Save so many numbers as .npy.")
    if data.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or an archive, not text. Save it as CSV or plain text.")
    encoding = _encoding(data)
    errors = "strict"
    if encoding in ("utf-8", "cp1252") and expected is not None:
        encoding, errors = _code_page(data[:_HEAD], expected, encoding), "replace"
    elif encoding == "cp1252" and _NOT_WESTERN.search(data):
        raise InputError(f"{path} is not in UTF-8, and its code page cannot be told. Save it again as UTF-8.")
    try:
        text = data.decode(encoding, errors)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{path} is not text in {encoding} (byte {error.start}). Save it again as UTF-8."
        ) from None
    # Plain searches, since a regular expression would take longer than reading the numbers of a large table.
    for ending in ("\r\r\n", "\r\n", "\r\r", "\r", "\x85", "\u2028", "\u2029"):
        if ending[0] in text:
            text = text.replace(ending, "\n")
    text = text.replace("\ufeff", "").removesuffix("\x1a")  # DOS ends a file with Ctrl-Z
    if controls := [control for control in _CONTROLS if control in text]:
        if expected is None or sum(map(text.count, controls)) > len(text) * _STRAY_SHARE:
            raise InputError(f"{path} holds binary data, not text. Save it as plain text in UTF-8.")
        text = text.translate(dict.fromkeys(map(ord, controls), "\N{REPLACEMENT CHARACTER}"))
    return _without_fence(text)


def _without_fence(text: str) -> str:
    """What is copied from a README or a chat may keep its ``` lines. The others keep their numbers."""
    opening = _OPENING_FENCE.match(text)
    if opening and (body := text[opening.end() :].rstrip()).endswith("\n```"):
        return "\n" * opening[0].count("\n") + body.removesuffix("```")
    return text


def _encoding(data: bytearray) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by the zero in every other byte.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) // 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _code_page(head: bytearray, expected: str, likeliest: str) -> str:
    """The one in which most of the expected words appear. A short header in GBK may be valid UTF-8 too."""
    words = {word for word in re.findall(r"\w+", expected) if not word.isascii()}

    def matches(page: str) -> int:
        return len(words.intersection(re.findall(r"\w+", head.decode(page, "replace")))) if words else 0

    best = max((likeliest, *_CODE_PAGES), key=matches)
    is_garbled = best == "cp1252" and not matches(best) and _NOT_WESTERN.search(head)
    return "ascii" if is_garbled else best  # which marks every other byte as unreadable


def tidy(text: str) -> str:
    """Plain spelling for what a PDF pastes: 2·x₁² − y⁻¹ becomes 2*x1^2 - y^(-1). Greek letters stay."""
    return text if text.isascii() else tidy_with_origins(text)[0]


def tidy_with_origins(text: str) -> tuple[str, list[int]]:
    """The tidy text, and for each of its characters (and its end) where in `text` it came from."""
    if text.isascii():
        return text, list(range(len(text) + 1))
    pieces: list[str] = []
    origins: list[int] = []
    position = 0
    while position < len(text):
        piece, end = _plain_at(text, position)
        pieces.append(piece)
        origins += [position] * len(piece)
        position = end
    return "".join(pieces), [*origins, len(text)]


def _plain_at(text: str, position: int) -> tuple[str, int]:
    character = text[position]
    if character.isdigit() or not character.isascii():
        if run := _FRACTIONS.match(text, position):
            whole = f"{run[0][:-1]}+" if len(run[0]) > 1 else ""
            return f"({whole}{_compatible(run[0][-1])})", run.end()
        if run := _SUPERSCRIPTS.match(text, position):
            power = _compatible(run[0])
            # Digits that follow must not join the exponent.
            bare = (power.isdigit() or power == "T") and not re.match(
                r"[\d.]", text[run.end() : run.end() + 1]
            )
            gap = " " if power == "T" and text[run.end() : run.end() + 1].isalpha() else ""  # as in xᵀAx
            return f"^{power}{gap}" if bare else f"^({power})", run.end()
        if run := _SUBSCRIPTS.match(text, position):
            index = _compatible(run[0])
            # In x₁x₂ the name ends with its subscript.
            gap = " " if _compatible(text[run.end() : run.end() + 1]).isalpha() else ""
            is_in_name = index.isdigit() and text[position - 1 : position] not in ("‖", "∥", "|")
            return index + gap if is_in_name else f"_{{{index}}}", run.end()
    return _compatible(character), position + 1


def _compatible(text: str) -> str:
    if text.isascii():
        return text
    normal = unicodedata.normalize("NFKC", "".join(_PLAIN.get(character, character) for character in text))
    return "".join(_PLAIN.get(character, character) for character in normal)


def shorten(text: str, width: int = 60) -> str:
    """For quoting in a message."""
    return text if len(text) <= width else text[: width - 3] + "..."
