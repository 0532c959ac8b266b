"""From bytes in any common encoding to UTF-8 with plain line ends."""

import codecs
import re

from neuroevo.data.options import ReadOptions
from neuroevo.data.reading.formats.east_asian import code_page_of_names, east_asian_code_page
from neuroevo.errors import NeuroevoError

_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gbk", "cp949", "cp950"]
_HEAD = 1 << 16


def to_utf8(data: bytes, options: ReadOptions, notes: list[str]) -> bytes:
    encoding = options.encoding or _wide_encoding(data)
    if encoding is not None:
        data = _recode(data, encoding)
    data = data.rstrip(b"\x00\x1a")  # the padding and end mark of old loggers
    _refuse_other_formats(data[:_HEAD])
    guessing = encoding is None and options.edition >= 2
    named = code_page_of_names(data[:_HEAD], options.keep or []) if guessing else None
    if named or not _is_utf8(data):
        data = _from_code_page(data, named, options, notes).encode()
    # Files that were joined have several marks, and fixed-width exports pad with zeros.
    data = data.replace(codecs.BOM_UTF8, b"").replace(b"\0", b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if not data or data.isspace():
        raise NeuroevoError("The file is empty. Give one with a column of numbers.")
    return data


def _recode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise NeuroevoError(
            f"The file is not valid {encoding} text. Set data.encoding, or save it as UTF-8."
        ) from None


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or -32: by its mark, or by the zero that goes with each digit."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = data[0:_HEAD:2], data[1:_HEAD:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.7 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def _refuse_other_formats(head: bytes) -> None:
    controls = len(re.findall(rb"[\x00-\x08\x0e-\x1a\x1c-\x1f]", head))
    if controls > 0.01 * len(head) or head.startswith((b"%PDF", b"\x89PNG", b"\x89HDF")):
        kind = "binary"
    elif re.match(rb"(?i)\W{0,20}<(!doctype|html|\?xml)", head):
        kind = "a web page or XML"
    elif re.match(rb'\s*(\[\s*)?\{\s*"', head):
        kind = "JSON"
    else:
        return
    raise NeuroevoError(
        f"The file is {kind}, not a table that can be read. Save the data as CSV, xlsx or Parquet."
    )


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _from_code_page(
    data: bytes, encoding: str | None, options: ReadOptions, notes: list[str]
) -> str:
    text = data.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text[:_HEAD]))
    if encoding is None and len(re.findall("[\x80-\ud7ff]", text[:_HEAD])) > 3 * stray:
        notes.append("The text is UTF-8 but for a few bytes, which were read as Latin-1.")
        return text.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})
    if encoding is None and options.edition >= 2:
        encoding = east_asian_code_page(data[:_HEAD])
    encoding = encoding or _code_page(data)
    notes.append(f"Read the text as {encoding}; if names look wrong, set data.encoding.")
    return data.decode(encoding, errors="replace")


def _code_page(data: bytes) -> str:
    """The likeliest Windows code page.

    A table has too few words for statistics to tell the Latin pages apart, so the detector is
    asked only when whole words are outside ASCII.
    """
    words = re.findall(rb"[A-Za-z\x80-\xff]+", data[:_HEAD])
    text = b" ".join(dict.fromkeys(word for word in words if not word.isascii()))
    foreign = sum(len(run) for run in re.findall(rb"[\x80-\xff]{3,}", text))
    if foreign > 0.4 * len(text):
        from charset_normalizer import from_bytes

        best = from_bytes(text, cp_isolation=_OTHER_SCRIPTS).best()
        if best is not None:
            return best.encoding
    # These are letters in Central Europe, but signs or nothing in the West.
    central = re.search(rb"[a-z][\xb3\xb9\xbf\x9f][a-z]|[\x8d\x8f\x9d]", text)
    return "cp1250" if central else "cp1252"
