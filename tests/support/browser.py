"""Starts the machine's own Chromium."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.brokers import program

_QUIET = "gpu", "quic", "background-networking", "component-update", "sync"


@contextmanager
def chromium():
    flags = ["--no-first-run", *(f"--disable-{name}" for name in _QUIET)]
    path = program("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=flags)
