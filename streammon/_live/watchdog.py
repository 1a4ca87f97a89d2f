"""Ends a monitor whose loop is stuck, and tells systemd how it is doing (`sd_notify`)."""

import faulthandler
import logging
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress

logger = logging.getLogger(__name__)


class Watchdog:
    """Exits with status 1 unless it is fed, so that whatever runs the monitor restarts it."""

    def __init__(self, patience_seconds: int, before_exit: Callable[[], None]) -> None:
        self._patience, self._before_exit = patience_seconds, before_exit
        self._path = os.environ.get("NOTIFY_SOCKET", "")
        self._told_at = 0.0
        self._seconds_unfed = 0
        self._stopped = threading.Event()

    def start(self) -> None:
        self._notify("READY=1")
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    def feed(self) -> None:
        self._seconds_unfed = 0
        if self._path and time.monotonic() - self._told_at >= 1:
            self._told_at = time.monotonic()
            self._notify("WATCHDOG=1")

    def stop(self) -> None:
        self._notify("STOPPING=1")
        self._stopped.set()

    def _watch(self) -> None:
        # Counted, not read off a clock, so that a PC that wakes from sleep is not taken for stuck.
        while not self._stopped.wait(1):
            self._seconds_unfed += 1
            if self._seconds_unfed > self._patience:
                try:
                    logger.critical("stuck for %d s; ending, to be restarted", self._patience)
                    faulthandler.dump_traceback()
                    self._before_exit()
                finally:
                    os._exit(1)

    def _notify(self, state: str) -> None:
        if self._path:
            path = "\0" + self._path[1:] if self._path.startswith("@") else self._path
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
                sock.setblocking(False)
                sock.sendto(state.encode(), path)
