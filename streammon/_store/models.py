"""The models that a monitor has learnt, and when each platform took them up."""

import sqlite3
from functools import lru_cache

from streammon._forecast.model import Model


def model_in_force(db: sqlite3.Connection) -> Model | None:
    """The latest that was learnt under the method which the monitor last ran with."""
    row = db.execute(
        "SELECT content FROM models WHERE method IN (SELECT fingerprint FROM platforms)"
        " ORDER BY id DESC LIMIT 1"
    ).fetchone()
    return Model.model_validate_json(row[0]) if row else None


class Models:
    """Those learnt under one method, which is named by its fingerprint."""

    def __init__(self, db: sqlite3.Connection, method: str) -> None:
        self._db, self._method = db, method
        self._load = lru_cache(maxsize=256)(self._read)

    def add(self, model: Model) -> int:
        row = (self._method, model.model_dump_json())
        return self._db.execute("INSERT INTO models VALUES (NULL, ?, ?)", row).lastrowid or 0

    def latest_id(self) -> int | None:
        query = "SELECT max(id) FROM models WHERE method = ?"
        latest: int | None = self._db.execute(query, (self._method,)).fetchone()[0]
        return latest

    def adopt(self, platform: int, time: float, model: int) -> None:
        self._db.execute("INSERT INTO adoptions VALUES (?, ?, ?)", (platform, time, model))

    def adoptions(self, platform: int) -> list[tuple[float, Model]]:
        rows = self._db.execute(
            "SELECT time, model FROM adoptions JOIN models ON model = id"
            " WHERE platform = ? AND method = ? ORDER BY model",
            (platform, self._method),
        )
        return [(time, self._load(model)) for time, model in rows.fetchall()]

    def _read(self, model: int) -> Model:
        row = self._db.execute("SELECT content FROM models WHERE id = ?", (model,)).fetchone()
        return Model.model_validate_json(row[0])
