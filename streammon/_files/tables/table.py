"""Rows of text cells, the form that every container is brought into."""

import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from streammon._core.words import counted
from streammon._files.readings.report import BLANK, Occurrences, Report

HEAD_ROWS = 200
MAX_COLUMNS = 2000

CUT_SHORT = "the last line is cut short"
TOO_WIDE = "more cells than the header has names"

_VALUE = re.compile(
    r"""\s*"?[-+]?[.,]?\d[-+\d.,:/ ]*(?:[eET][-+\d:.]+)?(?:Z|[APap][Mm]?|%)?"?\s*"""
)


def value_share(cells: list[str]) -> float:
    """How many of the filled cells look like a number or a time."""
    filled = [cell[:64] for cell in cells if cell.strip()]
    return sum(map(bool, map(_VALUE.fullmatch, filled))) / len(filled) if filled[1:] else 0.0


def is_data(cells: list[str]) -> bool:
    return value_share(cells) >= 0.4


class Row(NamedTuple):
    """The cells of one row, and the line on which it begins."""

    line: int
    cells: list[str]

    def is_blank(self) -> bool:
        return not any(map(str.strip, self.cells))

    def text(self) -> str:
        return ",".join(self.cells)


class Block(NamedTuple):
    """Rows of one width, their cells in one flat list so that a column is a slice."""

    lines: Sequence[int]
    cells: list[str]
    width: int

    def column(self, index: int) -> list[str]:
        return self.cells[index :: self.width]

    def row(self, index: int) -> Row:
        return Row(self.lines[index], self.cells[index * self.width : (index + 1) * self.width])

    def rows(self) -> list[Row]:
        return [self.row(index) for index in range(len(self.lines))]

    @classmethod
    def of(cls, rows: list[Row], width: int) -> "Block":
        return cls([row.line for row in rows], [cell for row in rows for cell in row.cells], width)


Batch = Block | list[Row]

# How many of the columns that a reader wants a row names; 0 for a row that is no header.
HeaderScore = Callable[[list[str]], int]


@dataclass
class Table:
    """A stream of rows. `head` holds the first ones, among which the header is looked for.

    `delimiter` is None where cells have places of their own, so that a row's width says nothing.
    """

    report: Report
    batches: Iterator[Batch]
    delimiter: str | None = None
    ends_open: Callable[[], bool] = bool
    serial_shift_days: int = 0
    head: list[Row] = field(default_factory=list)
    short_rows: Occurrences = field(default_factory=Occurrences)

    def __post_init__(self) -> None:
        for batch in self.batches:
            self.head += batch.rows() if isinstance(batch, Block) else batch
            if len(self.head) >= HEAD_ROWS:
                break

    def find_header(self, score: HeaderScore) -> int | None:
        return next((i for i, row in enumerate(self.head[:HEAD_ROWS]) if score(row.cells)), None)

    def blocks(
        self, start: int, width: int, reject: Callable[[Row, str], None], *, typed: bool = False
    ) -> Iterator[Block]:
        """The rows from `head[start]` on, at the header's width. Misfits go to `reject`.

        A last row narrower than all before it was cut short, unless the file is `typed` by hand.
        """
        narrowest = width
        batches = itertools.chain([self.head[start:]], self.batches, [None])
        for batch, following in itertools.pairwise(batches):
            if isinstance(batch, Block) and batch.width == width:
                yield batch
                continue
            rows = self._without_blanks(batch.rows() if isinstance(batch, Block) else batch or [])
            fitted = []
            for row in rows:
                missing = width - len(row.cells)
                if self.delimiter and missing < 0 and any(map(str.strip, row.cells[width:])):
                    reject(row, TOO_WIDE)
                    continue
                if self.delimiter and missing > 0:
                    last = following is None and row is rows[-1]
                    if last and len(row.cells) < narrowest and not typed:
                        reject(row, CUT_SHORT)
                        continue
                    if len(row.cells) > 1:
                        narrowest = min(narrowest, len(row.cells))
                        self.short_rows.add(row.line)
                fitted.append(Row(row.line, row.cells[:width] + [""] * missing) if missing else row)
            if fitted:
                yield Block.of(fitted, width)

    def _without_blanks(self, rows: list[Row]) -> list[Row]:
        kept = []
        for row in rows:
            if row.is_blank():
                self.report.skip(BLANK, row.line)
            else:
                kept.append(row)
        return kept


def check_width(report: Report, line: int, width: int) -> None:
    if width > MAX_COLUMNS:
        raise report.error(f"{counted(width, 'column')} is past the limit of {MAX_COLUMNS:,}", line)
