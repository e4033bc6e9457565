"""Decodes text files in any common encoding. Every text file that a user gives passes through here."""

import codecs
import re
import unicodedata

from circuitgen.support.errors import InputError

# UTF-32's byte order mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# The Windows-1252 character for each byte that is not valid UTF-8. Unlike Python's codec, this table
# keeps the five undefined bytes.
_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']((?!utf)[\w-]+)""", re.I)


def marked_encoding(data: bytes) -> str | None:
    """Return the encoding that a byte order mark, zero bytes or an XML declaration shows, or None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4:
            return encoding
    declared = _XML_ENCODING.match(data)
    return declared[1].decode() if declared else None


def decode(data: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """Return the text, with plain line ends and composed accents, and a note if its encoding was guessed."""
    encoding, notes = encoding or marked_encoding(data), []
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"Unknown encoding {encoding!r}. Give --encoding one such as cp1252."
        ) from None
    except ValueError:
        if encoding:
            raise InputError(
                f"The file is not valid {encoding} text. Save it as UTF-8, or give its --encoding."
            ) from None
        text = data.decode("utf-8", "surrogateescape").translate(_WINDOWS_1252)
        notes.append(
            "The file is not UTF-8; read as Windows-1252. If a label looks wrong, give --encoding."
        )
    text = text.replace("\ufeff", "").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(
            "The file is binary, in no format that can be read. Save it as text or .npy."
        )
    # Text copied from a chat or a web page keeps its code fences.
    text = re.sub(r"(?m)^```\w*$", "", re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n"))
    return unicodedata.normalize("NFC", text), notes
