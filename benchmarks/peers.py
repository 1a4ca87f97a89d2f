"""What streammon is measured beside. Each is a process: `python benchmarks/peers.py NAME ...`."""

import json
import socket
import sqlite3
import sys
from typing import Any


def _client(name: str, port: str, on_message: Any) -> Any:
    """A lasting session over MQTT 3.1.1, which paho reads faster than MQTT 5."""
    from paho.mqtt import client as paho

    client = paho.Client(paho.CallbackAPIVersion.VERSION2, name, clean_session=False)
    client.on_message = on_message
    client.connect("127.0.0.1", int(port))
    client.subscribe("streammon/readings/#", 1)
    return client


def subscriber(port: str, name: str, count: str) -> None:
    """Parse `count` messages. With none, only start the session."""
    left = int(count)

    def on_message(client: Any, _: Any, message: Any) -> None:
        nonlocal left
        json.loads(message.payload)
        left -= 1
        if not left:
            client.disconnect()

    client = _client(f"peer-{name}", port, on_message)
    if not left:
        client.on_subscribe = lambda *_: client.disconnect()
    client.loop_forever()


def echo(port: str, database: str) -> None:
    """Commit each message with a sync, then send it back as an alarm."""
    db = sqlite3.connect(database, isolation_level=None)
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE log (x)")

    def on_message(client: Any, _: Any, message: Any) -> None:
        db.execute("INSERT INTO log VALUES (?)", (message.payload,))
        platform = message.topic.rpartition("/")[2]
        client.publish(f"streammon/alarms/{platform}/echo/1", message.payload, 1, retain=True)

    client = _client("echo", port, on_message)
    client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.loop_forever()


def analysis(path: str) -> None:
    """The events and `tau` of a gapless 5-minute file, as one would get them with pandas."""
    import numpy as np
    import pandas as pd
    from scipy.optimize import curve_fit

    frame = pd.read_csv(path)
    frame.index = pd.to_datetime(frame.pop("time"))
    seconds = pd.Series(frame.index.as_unit("s").asi8, frame.index)

    def hours_above(column: str, level: float) -> Any:
        above = frame[column] > level
        start = seconds.where(above & ~above.shift(fill_value=False)).ffill()
        return ((seconds - start) / 3600).where(above, 0)

    wetness = hours_above("rh", 70)
    hazardous = (wetness > 2) & (hours_above("conductance_us", 9500) > 0.5)
    hybrid = (wetness > 4) & (hours_above("conductance_us", 7000) > 0.5)
    events = {"environment": seconds[hazardous & ~hazardous.shift(fill_value=False)].tolist()}
    dryings = np.flatnonzero((wetness == 0) & (wetness.shift() >= 4))
    taus = {}
    for column in frame.filter(like="current_ua_"):
        panel, current = column.removeprefix("current_ua_"), frame[column]
        before = current.rolling(36, min_periods=1).max().shift().fillna(-np.inf)
        after = current.rolling(36).max().shift(-36)
        peaks = (
            (current > current.rolling("24h").quantile(0.55))
            & (current > before)
            & (current >= after)
        )
        events[f"corrosion/{panel}"] = seconds[peaks].tolist()
        events[f"hybrid/{panel}"] = seconds[peaks & hybrid].tolist()
        for index in dryings:
            tail = current.to_numpy()[index : index + 84]
            tail = tail[np.argmax(tail < 0.7 * tail.max()) :]
            tail = tail[tail > 0.01]
            if len(tail) >= 5:
                try:
                    (_, tau, _), _ = curve_fit(
                        lambda t, a, tau, b: a * np.exp(-t / tau) + b,
                        np.arange(len(tail)) / 12,
                        tail,
                        (tail[0], 1, 0),
                        tail + 0.05 * tail[0],
                    )
                except RuntimeError:
                    continue
                taus[f"{panel}/{seconds.iloc[index]}"] = tau
    json.dump({"events": events, "taus": taus}, sys.stdout)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
