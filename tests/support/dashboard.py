"""A monitor with its dashboard on, a simulated chamber to feed it, and plain HTTP to ask it."""

import functools
import http.client
import json
from typing import NamedTuple

from streammon._files.writing import write_readings
from streammon_simulators.chamber import simulate_chamber
from tests.support.brokers import free_port
from tests.support.command import streammon
from tests.support.monitor import Monitor

PLATFORM = "chamber-1"


@functools.cache
def chamber():
    """Six weeks of one platform, in which panels fail."""
    return simulate_chamber(0, platforms=1, days=42, cadence_minutes=10).platforms[PLATFORM]


def chamber_file(folder, series=None):
    series, path = series or chamber(), folder / f"{PLATFORM}.csv"
    with open(path, "w", newline="") as file:
        write_readings(file, [(PLATFORM, series)], list(series.current_ua), platform_column=True)
    return path


class Answer(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    content: bytes

    @property
    def text(self):
        return self.content.decode()

    @property
    def json(self):
        return json.loads(self.content)


class Dashboard(Monitor):
    """On the embedded broker, unless `--broker` is among the arguments."""

    def __init__(self, folder, *arguments, token=None, **options):
        """With `token`, the monitor needs it and `ask` sends it."""
        self.headers = {"Authorization": f"Bearer {token}"} if token else {}
        if token:
            options["env"] = options.get("env", {}) | {"STREAMMON_WEB__TOKEN": token}
        self.folder, self.port, self.mqtt_port = folder, free_port(), free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.broker_url = f"mqtt://127.0.0.1:{self.mqtt_port}"
        addresses = "--http", f"127.0.0.1:{self.port}", "--listen", f"127.0.0.1:{self.mqtt_port}"
        super().__init__(folder, *addresses, "--forecaster", "auto", *arguments, **options)

    def replay(self, path=None):
        path = path or chamber_file(self.folder)
        streammon("replay", path, "--broker", self.broker_url, "--speed", "max")

    def ask(self, path, body=None, headers=None):
        headers = ({"Content-Type": "application/json"} if body is not None else {}) | (
            headers or {}
        )
        headers = self.headers | headers
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request("GET" if body is None else "POST", path, data, headers)
            response = connection.getresponse()
            return Answer(response.status, response.headers, response.read())
        finally:
            connection.close()

    def get(self, path):
        answer = self.ask(path)
        assert answer.status == 200, answer.text
        return answer.json
