"""The database's schema, as the steps in `migrations/` that build it.

Never edit a released step: add one. A database's `user_version` is the number of steps it has had.
"""

from pathlib import Path

APPLICATION_ID = int.from_bytes(b"STMN")

MIGRATIONS: tuple[str, ...] = tuple(
    path.read_text(encoding="utf-8")
    for path in sorted((Path(__file__).parent / "migrations").glob("*.sql"))
)
