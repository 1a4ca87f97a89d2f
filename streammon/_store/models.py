"""The models that a monitor has learnt, and when each platform took them up."""

import sqlite3
from functools import lru_cache

from streammon._core.settings import Settings
from streammon._forecast.model import Model
from streammon._pipeline.method import Method


def model_in_force(db: sqlite3.Connection) -> Model | None:
    """The latest that was learnt under the method which the monitor last ran with."""
    row = db.execute(
        "SELECT content FROM models WHERE method IN (SELECT fingerprint FROM platforms)"
        " ORDER BY id DESC LIMIT 1"
    ).fetchone()
    model = Model.model_validate_json(row[0]) if row else None
    return model if model and model.life else None


def save_method(db: sqlite3.Connection, method: Method) -> None:
    model = method.model.model_dump_json() if method.has_own_model else None
    db.execute("REPLACE INTO method VALUES (1, ?, ?)", (method.settings.model_dump_json(), model))


def saved_method(db: sqlite3.Connection) -> Method | None:
    """None for a folder that only an earlier release has run in."""
    if (row := db.execute("SELECT settings, model FROM method").fetchone()) is None:
        return None
    return Method(
        Settings.model_validate_json(row[0]), row[1] and Model.model_validate_json(row[1])
    )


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

    def latest(self) -> Model | None:
        return self._load(id_) if (id_ := self.latest_id()) else None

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
