"""Platform and panel ids, from cells and from the names of files and sheets."""

import re
import unicodedata
from pathlib import Path

from streammon._core.errors import InputError
from streammon._core.reading import checked_id, is_id
from streammon._files.readings.report import Report, shown
from streammon._files.tables.containers import STANDARD_INPUT
from streammon._files.writing import plain_cell

_ACUITY_SERIAL = re.compile(r"acuity[ _-]*ls[ _-]*(\d+)", re.IGNORECASE)
_UNNAMED_SHEET = re.compile(
    r"(sheet|tabelle|feuil|hoja|foglio|planilha|blad|ark|arkusz|list|лист"
    r"|data|readings|export) ?\d*",
    re.IGNORECASE,
)


def id_in_cell(what: str, cell: str, report: Report, line: int) -> str:
    """An id, or "" for an empty cell. `Dock 1` is `Dock-1`, and a spreadsheet's 2.0 is 2."""
    text = "-".join(unicodedata.normalize("NFKC", plain_cell(cell.strip())).split())
    if not is_id(text) and re.fullmatch(r"\d{1,15}([.,]\d+)?([eE]\+?\d\d?)?", text):
        number = float(text.replace(",", "."))
        text = str(int(number)) if number.is_integer() and not re.search(r"\.000$", text) else text
    try:
        return text and checked_id(what, text)
    except InputError as error:
        raise report.error(str(error), line) from None


def platform_name(path: Path, sheet: str | None, *, only_sheet: bool) -> str:
    """What a table with no platform column is called, not yet made an id."""
    if sheet and (serial := _ACUITY_SERIAL.search(sheet)):
        return serial[1]
    if sheet and not only_sheet:
        return sheet
    if serial := _ACUITY_SERIAL.search(path.name):
        return serial[1]
    stem = Path(re.sub(r"(?i)\.gz$", "", path.name)).stem
    # Excel names the sheet of a CSV after the file, cut to 31 characters.
    if sheet and not _UNNAMED_SHEET.fullmatch(sheet.strip()) and sheet != stem[:31]:
        return sheet
    return "stdin" if path == STANDARD_INPUT else stem


def id_from_name(name: str, report: Report) -> str:
    if is_id(name):
        return name
    letters = "".join(
        c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c)
    )
    made = re.sub(r"[^A-Za-z0-9_]+", "-", letters).strip("-")[:64]
    if not made:
        raise report.error(f"no platform id can be made of {shown(name)}; give --platform ID")
    report.note(f"the platform is called {made!r} (--platform gives another id)")
    return made


def loosely(name: str) -> str:
    """An id without what typing and spreadsheets change: its case and its leading zeros."""
    return (name.lstrip("0") or "0") if name.isdigit() else name.casefold()
