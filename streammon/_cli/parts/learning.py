"""Starts learning."""

from contextlib import ExitStack

from streammon._cli.config import Config
from streammon._live.learning.learner import Learner
from streammon._live.processing.engine import Engine
from streammon._store.models import save_method


def start(config: Config, engine: Engine, stack: ExitStack) -> Learner | None:
    fleet = engine.fleet
    save_method(fleet.db, fleet.method)
    if not config.learn or fleet.method.has_own_model:
        return None
    engine.jobs.append(learner := Learner(config.state, engine.vitals.troubles))
    stack.callback(learner.stop)
    return learner
