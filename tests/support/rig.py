"""The monitor's engine on a real SQLite file, with a clock in hand and no broker."""

import json

from streammon._core.commands import new_command_id
from streammon._core.payload import encode_readings
from streammon._core.service_settings import ServiceSettings
from streammon._core.settings import Settings
from streammon._live.intake.messages import Incoming
from streammon._live.processing.engine import Engine
from streammon._live.processing.fleet import Clock
from streammon._pipeline.method import Method
from streammon._store.database import DATABASE_NAME, open_for_writing
from tests.support.observer import Beliefs


class Rig:
    def __init__(self, folder, method=None, budget=60, **service):
        self.path, self.budget = folder / DATABASE_NAME, budget
        self.method, self.service = method or Method(Settings()), ServiceSettings(**service)
        self.wall, self.monotonic = 1_800_000_000.0, 1000.0
        self.messages, self.retained, self.beliefs = [], {}, Beliefs()
        self.db, self.sequences = None, []
        self.restart()

    def restart(self):
        if self.db:
            self.db.close()
        self.db = open_for_writing(self.path)
        self.db.execute("PRAGMA synchronous = OFF")
        clock = Clock(lambda: self.wall, lambda: self.monotonic)
        self.engine = Engine(self.db, self.method, self.service, clock, self.budget)
        self.engine.vitals.connected = True
        self.engine.step(process=False)

    def send(self, platform, readings, retained=False):
        payload = readings if isinstance(readings, bytes) else encode_readings(readings)
        self.step(Incoming(f"readings/{platform}", payload, retained))

    def command(self, platform, action, retained=False, **fields):
        fields.setdefault("id", new_command_id())
        self.step(Incoming(f"commands/{platform}/{action}", json.dumps(fields).encode(), retained))
        return (self.on(f"replies/{fields['id']}") or [None])[-1]

    def record(self, platform, entry, **fields):
        """The id of the new entry."""
        reply = self.command(platform, "record", entry=entry, **fields)
        assert reply["ok"], reply["message"]
        self.settle()
        return reply["entry_id"]

    def undo(self, platform, entry_id):
        assert self.command(platform, "undo", entry_id=entry_id)["ok"]
        self.settle()

    def step(self, *messages):
        self.engine.step(messages)
        self.deliver()

    def deliver(self):
        waiting = self.engine.outbox.waiting(0, -1)
        for _, topic, text, retain in waiting + self.engine.take_statuses(10**6):
            if not text:
                self.messages.append((topic, None, retain))
                self.retained.pop(topic, None)
                self.beliefs.hear(topic, None)
                continue
            payload = json.loads(text)
            self.beliefs.hear(topic, payload)
            self.sequences += [payload.pop("sequence")] if "sequence" in payload else []
            self.messages.append((topic, payload, retain))
            if retain:
                self.retained[topic] = payload
        self.engine.outbox.remove(message.sequence for message in waiting)

    def wait(self, seconds):
        self.wall += seconds
        self.monotonic += seconds
        self.step()

    def settle(self):
        self.step()
        while self.engine.vitals.platforms_behind:
            self.wait(10)

    def on(self, stem):
        return [payload for topic, payload, _ in self.messages if topic.startswith(stem)]
