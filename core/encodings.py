"""The text of a small file that people write, such as settings or weights."""

import codecs
import re


def text_of(data: bytes) -> str:
    """From UTF-8, UTF-16 or Windows-1252, with no byte order mark, and with line feeds."""
    return re.sub(r"\r+\n?", "\n", _decoded(data)).lstrip("\N{BYTE ORDER MARK}")


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
