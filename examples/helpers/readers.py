"""Reads the examples' input files as people save them, or says what is wrong with them."""

import codecs
import csv
import re
from decimal import Decimal
from pathlib import Path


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


_HEADINGS = {
    "length": ("length", "len", "size", "width"),
    "quantity": ("quantity", "qty", "demand", "count", "pieces", "number", "amount"),
}


def read_orders(path):
    """Return {length: quantity} from a CSV file with a length and a quantity column."""
    lines = decode(Path(path).read_bytes(), path).split("\n")
    header, delimiter, columns = _find_header(lines, path)
    rows = csv.reader(lines[header + 1 :], delimiter=delimiter, skipinitialspace=True)
    width, orders = len(next(csv.reader([lines[header]], delimiter=delimiter))), {}
    for cells in rows:
        place = f"{path}, line {header + 1 + rows.line_num}"
        cells = [cell.strip() for cell in cells]
        if not any(cells) or re.match(r"#\s|(sub|grand )?total\b|sum\b", cells[0], re.IGNORECASE):
            continue
        if len(cells) <= max(columns) or any(cells[width:]):
            raise BadFile(
                f"{place}: expected {width} cells, but found {len(cells)}. "
                "Put quotes around a number with a decimal comma."
            )
        length, quantity = (_number(cells[k], delimiter, place) for k in columns)
        if length <= 0 or quantity < 0 or quantity % 1:
            raise BadFile(f"{place}: need a positive length and a whole quantity.")
        if quantity:
            orders[length] = orders.get(length, 0) + int(quantity)
    if not orders:
        raise BadFile(f"{path} has no orders below its header.")
    return orders


def _find_header(lines, path):
    """Return the header's line, its delimiter, and the columns of length and quantity."""
    for number, line in enumerate(lines):
        for delimiter in ",;\t|":
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
            words = [(re.findall("[a-z]+", cell.lower()) or [""])[0] for cell in cells]
            found = [[k for k, w in enumerate(words) if w in names] for names in _HEADINGS.values()]
            if all(len(columns) == 1 for columns in found):
                return number, delimiter, [columns[0] for columns in found]
            if all(found):
                raise BadFile(f"{path}, line {number + 1}: two columns have the same meaning.")
    raise BadFile(f"{path} has no header with the columns 'length' and 'quantity'.")


def _number(cell, delimiter, place):
    text = re.sub(r"(?<=\d)[\s'](?=\d{3}\b)", "", cell)  # 1 200 and 1'200
    if "," in text and "." in text:  # the last one is the decimal mark
        text = text.replace("," if text.rfind(",") < text.rfind(".") else ".", "")
    elif re.fullmatch(r"[1-9]\d{0,2}" + (r"[.,]" if delimiter == ";" else ",") + r"\d{3}", text):
        raise BadFile(
            f"{place}: {cell!r} could have a decimal mark or a thousands mark. "
            "Leave out thousands marks, or add a zero to the decimals."
        )
    text = text.replace(",", ".")
    if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", text):
        raise BadFile(f"{place}: {cell!r} is not a number.")
    return Decimal(f"{Decimal(text).normalize():f}")


def read_dimacs(path):
    """Return the vertices and edges of a graph in DIMACS format."""
    count, declared, edges = None, 0, []
    for number, line in enumerate(decode(Path(path).read_bytes(), path).split("\n"), start=1):
        place = f"{path}, line {number}"
        kind, *words = re.findall(r'[^\s,;"]+', line.lower()) or ["c"]
        if kind == "p" and count is None:
            count, declared = _whole_numbers(words[1:], place, "p edge VERTICES EDGES")
        elif kind == "e":
            edge = _whole_numbers(words, place, "e VERTEX VERTEX")
            if count is None:
                raise BadFile(f"{place}: an edge comes before the line 'p edge VERTICES EDGES'.")
            if not all(1 <= vertex <= count for vertex in edge) or edge[0] == edge[1]:
                raise BadFile(f"{place}: an edge needs two different vertices from 1 to {count}.")
            edges.append(edge)
        elif count is not None and kind != "n" and not kind.startswith(("c", "#", "%")):
            raise BadFile(f"{place}: {line.strip()!r} is neither an edge nor a comment.")
    if count is None:
        raise BadFile(f"{path} has no line 'p edge VERTICES EDGES'.")
    # Some files count each edge once for each direction, and list it only once.
    if len(edges) < declared != 2 * len(edges):
        raise BadFile(f"{path} announces {declared} edges but has {len(edges)}. Is it cut short?")
    return range(1, count + 1), edges


def _whole_numbers(words, place, form):
    if len(words) != 2 or not all(word.isdecimal() for word in words):
        raise BadFile(f"{place}: expected '{form}'.")
    return int(words[0]), int(words[1])
