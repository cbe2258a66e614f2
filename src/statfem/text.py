"""Users' text: read from files, whatever program saved them, and shown in a terminal."""

import codecs
import re
from pathlib import Path

from statfem.errors import InputError

CLEAR_LINE = "\r\x1b[K"  # of a terminal


def read_bytes(path: Path) -> bytes:
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path; in a case it is relative to the case file.") from None
    except OSError as error:
        raise InputError(f"The file cannot be read: {error.strerror}.") from None
    if not content.strip():
        raise InputError("The file is empty. Save or export it again.")
    return content


def decode(content: bytes) -> str:
    """UTF-8, UTF-16 or Windows-1252, with every line ending as a newline."""
    head = content[:400]
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) / 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError("The file is damaged, or is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def printable(text: str) -> str:
    """A user's name must not steer the terminal, so its control characters are spelt out."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
