"""Reads the examples' input files as people save them, or says what is wrong with them."""

import codecs


class BadFile(ValueError):
    """A file cannot be read without guessing."""


def decode(raw, path):
    """Return the text of a file in UTF-8, UTF-16, UTF-32 or Windows' Western code page."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw:  # UTF-16 without its mark: Latin letters have one zero byte each
        encodings = ["utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text and not raw.startswith(b"PK\x03\x04"):
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise BadFile(f"{path} is not a text file. Save it as plain text in UTF-8.")
