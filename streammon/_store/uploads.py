"""The tables of uploads: what each brought, the options of each layout, and the watched files."""

import sqlite3
from dataclasses import astuple, dataclass
from typing import Any, Literal

from pydantic_core import from_json, to_json

from streammon._store.slices import Slice

Json = dict[str, Any]


@dataclass(slots=True)
class Upload:
    """One row of the `uploads` table, whose migration explains the columns."""

    id: int | None
    name: str
    kind: str
    watched: bool
    added_at: float
    state: Literal["storing", "stored", "withdrawing", "withdrawn"] = "storing"
    platforms: str = ""
    spool: str | None = None
    done: int = 0
    total: int = 0
    rows: int = 0
    news: int = 0
    objection: str | None = None
    replaces: int | None = None


class Uploads:
    """Reads and writes those tables."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def save(self, upload: Upload) -> None:
        row = astuple(upload)
        query = f"INSERT OR REPLACE INTO uploads VALUES ({', '.join('?' * len(row))})"
        upload.id = self._db.execute(query, row).lastrowid

    def find(self, id_: int | None) -> Upload | None:
        return next(iter(self._select("WHERE id = ?", id_)), None)

    def unfinished(self) -> list[Upload]:
        return self._select("WHERE state IN ('storing', 'withdrawing')")

    def newest(self, offset: int, limit: int) -> list[Upload]:
        return self._select("ORDER BY added_at DESC, id DESC LIMIT ? OFFSET ?", limit, offset)

    def objections(self) -> dict[int, str]:
        query = "SELECT id, objection FROM uploads WHERE objection NOT NULL AND state = 'stored'"
        return dict(self._db.execute(query).fetchall())

    def count(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM uploads").fetchone()[0])

    def add_slice(self, upload: Upload, piece: Slice) -> None:
        row = (upload.id, piece.platform, *piece.span, piece.encode())
        self._db.execute("INSERT INTO upload_slices VALUES (?, ?, ?, ?, ?)", row)

    def count_slices(self, upload: Upload) -> int:
        query = "SELECT count(*) FROM upload_slices WHERE upload = ?"
        return int(self._db.execute(query, (upload.id,)).fetchone()[0])

    def pop_slice(self, upload: Upload) -> Slice | None:
        query = "SELECT rowid, content FROM upload_slices WHERE upload = ? LIMIT 1"
        if (row := self._db.execute(query, (upload.id,)).fetchone()) is None:
            return None
        self._db.execute("DELETE FROM upload_slices WHERE rowid = ?", row[:1])
        return Slice.decode(row[1])

    def has_slices(self, upload: Upload, platform: str) -> bool:
        query = "SELECT 1 FROM upload_slices WHERE upload = ? AND platform = ? LIMIT 1"
        return bool(self._db.execute(query, (upload.id, platform)).fetchone())

    def overlapping(self, piece: Slice, upload: Upload, *, own: bool) -> list[Slice]:
        """The slices that share some of its span: the upload's own, or those of all others."""
        rows = self._db.execute(
            "SELECT content FROM upload_slices WHERE upload IN (SELECT id FROM uploads"
            " WHERE (id = ?) = ?) AND platform = ? AND last >= ? AND first <= ?",
            (upload.id, own, piece.platform, *piece.span),
        )
        return [Slice.decode(content) for (content,) in rows.fetchall()]

    def remember(self, layout: str, name: str, options: Json) -> None:
        self._db.execute("DELETE FROM layouts WHERE key = ?", (layout,))
        if options:
            row = (layout, name, to_json(options).decode())
            self._db.execute("INSERT INTO layouts VALUES (?, ?, ?)", row)

    def layouts(self) -> dict[str, tuple[str, Json]]:
        """The options remembered for each, after the name of the file that they were chosen for."""
        rows = self._db.execute("SELECT * FROM layouts ORDER BY key")
        return {key: (name, from_json(options)) for key, name, options in rows}

    def watched_files(self) -> dict[str, Json]:
        rows = self._db.execute("SELECT * FROM watched_files")
        return {path: from_json(state) for path, state in rows}

    def note_watched(self, path: str, state: Json) -> None:
        row = (path, to_json(state).decode())
        self._db.execute("INSERT OR REPLACE INTO watched_files VALUES (?, ?)", row)

    def _select(self, clauses: str, *values: object) -> list[Upload]:
        rows = self._db.execute(f"SELECT * FROM uploads {clauses}", values)
        return [Upload(*row) for row in rows]
