"""A monitor in its own process, and a plain paho client to talk to it."""

import json
import os
import sqlite3
import subprocess
import threading
from contextlib import closing

from paho.mqtt import client as paho

from tests.support.brokers import eventually
from tests.support.command import COMMAND


class Monitor:
    """`streammon run` with its state in `folder`. Dashboard and learning are off by default."""

    def __init__(self, folder, *arguments, env=None, **options):
        folder.mkdir(parents=True, exist_ok=True)
        self.state, self.log_path = folder / "state", folder / "monitor.log"
        http = [] if "--http" in arguments else ["--http", "off"]
        self.command = [*COMMAND, "run", "--state", self.state, *http, *map(str, arguments)]
        self.options = {"env": os.environ | {"STREAMMON_LEARN": "false"} | (env or {}), **options}

    @property
    def log(self):
        return self.log_path.read_text()

    def stored_readings(self):
        with closing(sqlite3.connect(self.state / "streammon.db")) as db:
            return db.execute("SELECT count(*) FROM readings").fetchone()[0]

    def start(self, wait=True):
        with open(self.log_path, "w") as log:
            self.process = subprocess.Popen(self.command, stderr=log, **self.options)
        if wait:
            self.wait_for_log("connected to")
        return self

    def wait_for_log(self, text, times=1):
        eventually(lambda: self.log.count(text) >= times or self.process.poll() is not None)
        assert self.log.count(text) >= times, self.log

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.kill()
            raise

    def __exit__(self, *_):
        self.kill()


class Subscriber:
    """Collects `(topic, payload, retained)` from the given topic filters."""

    def __init__(self, port, *topics, client_id="", login=None):
        self.messages = []
        topics = topics or ("streammon/#",)
        subscribed = threading.Event()
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, client_id, clean_session=not client_id
        )
        if login:
            self.client.username_pw_set(*login)
        self.client.reconnect_delay_set(0.1, 0.5)
        self.client.on_connect = lambda client, *_: client.subscribe([(t, 1) for t in topics])
        self.client.on_subscribe = lambda *_: subscribed.set()
        self.client.on_message = self._collect
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        assert subscribed.wait(30)

    def _collect(self, _client, _data, message):
        if (
            message.payload
            and "/readings/" not in message.topic
            and "/commands/" not in message.topic
        ):
            self.messages.append((message.topic, json.loads(message.payload), message.retain))

    def on(self, stem):
        """The payloads so far on topics that begin with `streammon/<stem>`."""
        return [p for topic, p, _ in list(self.messages) if topic.startswith(f"streammon/{stem}")]

    def wait_for(self, stem, **fields):
        def matching():
            return [p for p in self.on(stem) if all(p.get(k) == v for k, v in fields.items())]

        return eventually(matching)[-1]

    def publish(self, topic, payload, retain=False):
        data = payload if isinstance(payload, bytes) else json.dumps(payload)
        self.client.publish(f"streammon/{topic}", data, qos=1, retain=retain).wait_for_publish(30)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()
