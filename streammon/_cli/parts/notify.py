"""Starts notifications."""

from contextlib import ExitStack

from streammon._cli.config import Config
from streammon._live.processing.engine import Engine


def start(config: Config, engine: Engine, stack: ExitStack) -> object:
    return None
