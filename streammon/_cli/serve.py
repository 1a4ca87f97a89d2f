"""Puts a monitor together from its settings, for `run` and `demo`."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import partial

from streammon._cli.config import Config
from streammon._cli.console import notice
from streammon._cli.inputs import load_logbook, load_panels
from streammon._cli.method import load_method, note_unknown_coatings
from streammon._cli.parts import intake, learning, notify
from streammon._core.logbook import entries_of_panels
from streammon._live.mqtt.address import broker_address, host_and_port
from streammon._live.mqtt.embedded import EmbeddedBroker
from streammon._live.mqtt.home_assistant import discovery
from streammon._live.mqtt.session import BrokerSession
from streammon._live.processing.engine import Engine
from streammon._live.runner import Runner
from streammon._store.database import DATABASE_NAME, claim_folder, explained, open_for_writing


@contextmanager
def monitor(config: Config) -> Iterator[Runner]:
    """Yield a monitor that is ready to `run`, and take it apart afterwards."""
    method, address = load_method(config), broker_address(config)
    files = {}
    if config.panels:
        files["panels file"] = list(entries_of_panels(load_panels(config)))
    if config.logbook:
        files["logbook file"] = load_logbook(config)
    note_unknown_coatings(method, [entry for entries in files.values() for entry in entries])
    path = config.state / DATABASE_NAME
    with ExitStack() as stack:
        stack.enter_context(claim_folder(config.state))
        db = stack.enter_context(closing(open_for_writing(path)))
        stack.enter_context(explained(path))
        engine = Engine(db, method, config)
        for kind, entries in files.items():
            engine.keep_file(kind, entries)
        parts = [part.start(config, engine, stack) for part in (notify, intake, learning)]
        broker = None
        if config.broker is None:
            host, _ = host_and_port("listen", config.listen)
            broker = EmbeddedBroker(config.state / "broker", host, address)
            stack.callback(broker.stop)
            broker.start()
            notice(f"Embedded broker: {address}")
        session = BrokerSession(address, config, config.prefix)
        runner = Runner(
            engine, session, config.prefix, broker, partial(discovery, config, config.prefix)
        )
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: runner.stop())
        if config.http.lower() != "off":
            # Imported here, so that a monitor without a dashboard does not carry its memory.
            from streammon._web.server import serve

            web = stack.enter_context(
                serve(path, method.settings, config, runner.vitals, runner.submit, parts)
            )
            runner.supervise(web.thread)
            notice(f"Dashboard: {web.url}")
        yield runner
