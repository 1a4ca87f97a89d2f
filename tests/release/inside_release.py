"""A script for the released code, which has it store readings and send none of the results.

Its imports are the release's own, so they must not follow a renaming in today's code.
"""

import json
import sys
from pathlib import Path

SETTINGS_LOADER = "streammon._cli.config:load_config"


def leave_unsent(settings, state, topic, readings):
    """Do as a monitor that dies between a commit and its sending, and print the outbox."""
    from streammon._cli.rules import declare_panels, load_method
    from streammon._live.engine import Engine

    from streammon._cli.config import load_config
    from streammon._live.intake import Incoming
    from streammon._store.database import DATABASE_NAME, open_for_writing

    config = load_config(Path(settings), {})
    db = open_for_writing(Path(state) / DATABASE_NAME)
    engine = Engine(db, declare_panels(load_method(config), config), config, budget=60)
    earlier = engine.outbox.newest()
    engine.step([Incoming(topic, Path(readings).read_bytes(), False)])
    waiting = engine.outbox.waiting(earlier, 10_000)
    print(json.dumps([(row.topic, json.loads(row.payload)) for row in waiting]))
    db.close()


if __name__ == "__main__":
    leave_unsent(*sys.argv[1:])
