"""Text as people save it. This is the one place that decodes."""

import codecs
import csv
import re
import unicodedata
from pathlib import Path

from gene_icp.data.compression import all_bytes, damaged
from gene_icp.data.options import Say
from gene_icp.errors import InputError

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Without a mark, a wide encoding shows by where the zero bytes of ASCII characters fall.
_ZERO_BYTES = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_PADDING = " \t\n\xa0\u2007\u2009\u202f\u3000\u200b\ufeff"
_LIST_HEADING = re.compile(r"(target[ _]?)?(gene|target|orf|symbol|name)s?([ _]?(name|id|symbol)s?)?", re.I)


def read_text(path: Path, say: Say | None = None) -> str:
    """The file's text, without a byte-order mark, and with "\\n" ending its lines."""
    content = all_bytes(path)
    if content.startswith(_WORKBOOKS):
        raise InputError(f"{path} is a workbook or zip archive; unpack it, or save the sheet as CSV")
    declared = _declared_encoding(content)
    try:
        text = content.decode(declared or "utf-8")
    except UnicodeDecodeError as error:
        if declared:
            raise damaged(path, f"it is not valid {declared}: {error.reason}") from None
        text = content.decode("cp1252", errors="replace")
        if say and "\0" not in text:
            say(f"Warning: {path.name} is not UTF-8, and was read as Windows-1252; check any accented names.")
    if "\0" in text:
        raise InputError(f"{path} is not text, nor another known format; save it as UTF-8 text")
    # DOS programs end a file with Ctrl-Z, and converting line ends twice doubles their "\r".
    text = text.lstrip("\ufeff").removesuffix("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _declared_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    lanes = [content[start:400:4] for start in range(4)]
    first, second, third, fourth = (2 * lane.count(0) > len(lane) for lane in lanes)
    return _ZERO_BYTES.get((first, second, third, fourth))


def clean_name(cell: str) -> str:
    """A name without the padding and invisible differences that editors bring in."""
    return unicodedata.normalize("NFC", cell.strip(_PADDING))


def read_names(path: Path) -> list[str]:
    """The distinct names in a file that has one on each line, in order.

    Comments are skipped, and so is a title. In a table, the column with a heading such as "gene" counts.
    Without such a heading the first cell does, and a comma is no separator, because of genes like ARG5,6.
    """
    lines = [re.sub(r'(^|\s)#.*|^"?sep=.*', "", line) for line in read_text(path).split("\n")]
    try:
        column = _headed_column(lines)
        names = _first_cells(lines) if column is None else column
    except csv.Error:
        raise InputError(f"{path} has a line too long for a name; put one name on each line") from None
    if not names:
        raise InputError(f"{path} lists no names; put one on each line")
    return list(dict.fromkeys(names))


def _cells(line: str, delimiter: str) -> list[str]:
    return [clean_name(cell) for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _is_list_heading(cell: str) -> bool:
    # R heads a plain vector with x.
    return cell == "x" or _LIST_HEADING.fullmatch(cell) is not None


def _headed_column(lines: list[str]) -> list[str] | None:
    for delimiter in "\t;,":
        rows = [cells for line in lines if any(cells := _cells(line, delimiter))]
        for position, row in enumerate(rows):
            if len(row) > 1 and (headings := list(filter(_is_list_heading, row))):
                column = row.index(headings[0])
                names = [cells[column] for cells in rows[position + 1 :] if any(cells[column : column + 1])]
                # A word that comes again below is a value, such as the type "gene" of an annotation.
                if headings[0] not in names:
                    return names
            # Only a title may stand above the header.
            if " " not in row[0]:
                break
    return None


def _first_cells(lines: list[str]) -> list[str]:
    rows = (_cells(clean_name(line).strip(",;"), "\t" if "\t" in line else ";") for line in lines)
    names = [row[0] for row in rows if row and row[0]]
    titles = next((position for position, name in enumerate(names) if " " not in name), 0)
    # A name with spaces is a title if the names below have none, unless it is a heading itself.
    if not any(" " in name for name in names[titles:]):
        names = names[titles:]
    return names[1:] if names and _is_list_heading(names[0]) else names
