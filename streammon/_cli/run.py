"""`streammon run`."""

from pathlib import Path

from streammon._cli.config import Config
from streammon._cli.flags import CONNECTION, HTTP, LISTEN, METHOD, STATE, Flag, configured
from streammon._cli.inputs import INPUT_FLAGS
from streammon._cli.serve import monitor

_MONITOR = Flag("monitor", "NAME", "This monitor's name on the broker. Default: main.")
_PLATFORMS = Flag("platforms", "A,B,...", "Follow only these platforms. Default: all.")
_WATCH = Flag("watch", "DIR", "Take new and growing files from this folder.", Path)


@configured(*CONNECTION, LISTEN, STATE, HTTP, *METHOD, _MONITOR, _PLATFORMS, _WATCH, *INPUT_FLAGS)
def run(config: Config) -> None:
    """Run the monitor: readings in from MQTT or files; events, forecasts and alarms out."""
    with monitor(config) as runner:
        runner.run()
