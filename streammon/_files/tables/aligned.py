"""Columns that are lined up with spaces."""

import re
from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import mode

from streammon._files.tables.table import HEAD_ROWS, is_data

# A unit in brackets belongs to the name before it, and AM or PM to the time.
_WORD = r"\S+(?: (?:\([^()]*\)|\[[^\[\]]*\]))?"
_CLOCK = r"\d\d?:[\d:.]+(?: (?i:[ap]m?)\b|\S*)"
_RULE = re.compile(r"[-=_ ]*")

_Span = tuple[int, int]


def with_tabs(head: list[str], batches: Iterable[list[str]]) -> Iterator[list[str]]:
    """The lines with tabs between their cells. `head` is the first batch."""
    head = head[:HEAD_ROWS]
    is_apart = any({"date", "time"} <= set(line.lower().split()) for line in head)
    whole_time = "" if is_apart else rf"\d+[-/.]\w+[-/.]\d+ +{_CLOCK}|"
    cell = re.compile(f"{whole_time}{_CLOCK}|{_WORD}")
    rows = [list(cell.finditer(line)) for line in head if is_data(cell.findall(line))]
    width = mode(map(len, rows or [[]]))
    spans = _spans([row for row in rows if len(row) == width])

    def tabbed(line: str) -> str:
        if _RULE.fullmatch(line):
            return ""
        cells = cell.findall(line)
        return "\t".join(_by_place(cell, line, spans) if spans and len(cells) != width else cells)

    return (list(map(tabbed, batch)) for batch in batches)


def _spans(rows: list[list[re.Match[str]]]) -> list[_Span]:
    """Where each column lies, if they keep clear of one another."""
    spans = [
        (min(cell.start() for cell in column), max(cell.end() for cell in column))
        for column in zip(*rows, strict=True)
    ]
    are_apart = all(left[1] < right[0] for left, right in pairwise(spans))
    return spans if are_apart else []


def _by_place(cell: re.Pattern[str], line: str, spans: list[_Span]) -> list[str]:
    """For a line with empty cells, or with names of several words."""
    columns: list[list[str]] = [[] for _ in spans]
    for word in cell.finditer(line):
        overlaps = [min(word.end(), end) - max(word.start(), start) for start, end in spans]
        columns[overlaps.index(max(overlaps))].append(word[0])
    return [" ".join(words) for words in columns]
