"""Join the rows of one platform, from any number of files, into one series."""

from typing import NamedTuple

import numpy as np

from streammon._core.channels import BUILT_IN
from streammon._core.series import Floats, Series
from streammon._files.readings.table_reader import Piece
from streammon._files.readings.units import channel_of


class Merged(NamedTuple):
    """`repeats` counts rows whose time was already there; `conflicts` are times that disagreed."""

    series: Series
    repeats: int
    conflicts: Floats


def merge_pieces(pieces: list[Piece]) -> Merged:
    """Two values of one time settle as in `_core.reading.merge`: the larger wins."""
    first = pieces[0]
    if len(pieces) == 1 and (np.diff(first.time) > 0).all():
        return Merged(_series(first.time, first.channels), 0, first.time[:0])
    time = np.unique(np.concatenate([piece.time for piece in pieces]))
    places = [np.searchsorted(time, piece.time) for piece in pieces]
    channels, differs = {}, np.zeros(len(time), np.bool_)
    for role in {role for piece in pieces for role in piece.channels}:
        largest, smallest = np.full((2, len(time)), np.nan)
        for piece, at in zip(pieces, places, strict=True):
            if role in piece.channels:
                np.fmax.at(largest, at, piece.channels[role])
                np.fmin.at(smallest, at, piece.channels[role])
        channels[role] = largest.copy()
        differs |= largest > smallest
    repeats = 0
    for panel in {piece.panel for piece in pieces}:
        times = np.concatenate([piece.time for piece in pieces if piece.panel == panel])
        repeats += len(times) - len(np.unique(times))
    return Merged(_series(time, channels), repeats, time[differs])


def _series(time: Floats, channels: dict[str, Floats]) -> Series:
    shared = {
        name: channels[role]
        for role in sorted(channels)
        if (name := channel_of(role)) and (name in BUILT_IN or not np.isnan(channels[role]).all())
    }
    currents = {
        role.removeprefix("current_"): channels[role]
        for role in sorted(channels)
        if role.startswith("current_") and not np.isnan(channels[role]).all()
    }
    return Series(time, shared, currents)
