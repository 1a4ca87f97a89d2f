"""Messages that wait for the broker's acknowledgement, and the latest of each retained topic."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from streammon._core.messages import OUTPUT_TYPES, Alarm, Output
from streammon._store.results import parse_output

RESULT_TOPICS = tuple(f"{kind.family}/" for kind in OUTPUT_TYPES)


class Outgoing(NamedTuple):
    """`sequence` is None for a message that is not in the outbox. The topic has no prefix."""

    sequence: int | None
    topic: str
    payload: str
    retain: bool


class Outbox:
    """The `outbox` and `retained` tables."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def number_from(self, least: int) -> None:
        """Let no later message have a lower sequence number than this."""
        query = "UPDATE sqlite_sequence SET seq = max(seq, ?) WHERE name = 'outbox'"
        if not self._db.execute(query, (least,)).rowcount:
            self._db.execute("INSERT INTO sqlite_sequence VALUES ('outbox', ?)", (least,))

    def send(self, topic: str, payload: str) -> int:
        query = "INSERT INTO outbox (topic, payload) VALUES (?, ?)"
        return self._db.execute(query, (topic, payload)).lastrowid or 0

    def retain(self, output: Output, payload: str, *, again: bool = False) -> None:
        """Make this its topic's standing message. It is sent if that is news, or `again`."""
        db, topic = self._db, output.subtopic
        query = "SELECT 1 FROM retained WHERE topic = ? AND payload = ?"
        if again or not db.execute(query, (topic, payload)).fetchone():
            db.execute(
                "INSERT INTO retained VALUES (?, ?, ?, ?, ?) ON CONFLICT (topic)"
                " DO UPDATE SET payload = excluded.payload, sequence = excluded.sequence",
                (topic, output.platform, output.family, payload, self.send(topic, payload)),
            )

    def clear(self, topic: str) -> None:
        """Have the broker drop what it retains on a topic, which an empty message does."""
        self._db.execute("DELETE FROM retained WHERE topic = ?", (topic,))
        self.send(topic, "")

    def retained_topics(self, platform: str) -> list[tuple[str, str | None]]:
        """Each with the panel that it is about."""
        query = "SELECT topic, json_extract(payload, '$.panel') FROM retained WHERE platform = ?"
        return self._db.execute(query, (platform,)).fetchall()

    def standing(self, platform: str) -> list[Output]:
        """The platform's latest forecasts and alarms, less those retracted."""
        query = "SELECT family, payload FROM retained WHERE platform = ? ORDER BY topic"
        outputs = [parse_output(*row) for row in self._db.execute(query, (platform,))]
        return [output for output in outputs if not output.retracted]

    def platforms_in_alarm(self) -> set[str]:
        query = (
            "SELECT platform FROM retained WHERE topic > 'alarms/' AND topic < 'alarms0'"
            " AND json_extract(payload, '$.state') = 'active'"
        )
        return {platform for (platform,) in self._db.execute(query)}

    def unacknowledged(self) -> list[Alarm]:
        """Every active alarm that is neither acknowledged nor shelved."""
        query = (
            "SELECT payload FROM retained"
            " WHERE family = 'alarms' AND json_extract(payload, '$.phase') = 'unacknowledged'"
        )
        return [Alarm.model_validate_json(payload) for (payload,) in self._db.execute(query)]

    def standing_on(self, topic: str) -> Output | None:
        query = "SELECT family, payload FROM retained WHERE topic = ?"
        row = self._db.execute(query, (topic,)).fetchone()
        return parse_output(*row) if row else None

    def waiting(self, after: int, most: int) -> list[Outgoing]:
        """The next messages in order. Only a topic's standing message is to be retained."""
        rows = self._db.execute(
            "SELECT outbox.sequence, topic, outbox.payload, outbox.sequence = retained.sequence"
            " FROM outbox LEFT JOIN retained USING (topic)"
            " WHERE outbox.sequence > ? ORDER BY outbox.sequence LIMIT ?",
            (after, most),
        )
        return [
            Outgoing(number, topic, _numbered(topic, payload, number), bool(stands) or not payload)
            for number, topic, payload, stands in rows
        ]

    def retained(self, after: str, most: int) -> list[Outgoing]:
        query = "SELECT topic, payload, sequence FROM retained WHERE topic > ? ORDER BY 1 LIMIT ?"
        rows = self._db.execute(query, (after, most))
        return [Outgoing(None, row[0], _numbered(*row), True) for row in rows]

    def remove(self, sequences: Iterable[int]) -> None:
        self._db.executemany("DELETE FROM outbox WHERE sequence = ?", zip(sequences))

    def newest(self) -> int:
        return int(self._db.execute("SELECT max(sequence) FROM outbox").fetchone()[0] or 0)

    def depth(self) -> int:
        return int(self._db.execute("SELECT count(*) FROM outbox").fetchone()[0])


def _numbered(topic: str, payload: str, sequence: int) -> str:
    """A broker may redeliver an old message behind a new one, so results are numbered."""
    is_result = payload and topic.startswith(RESULT_TOPICS)
    return f'{payload[:-1]},"sequence":{sequence}}}' if is_result else payload
