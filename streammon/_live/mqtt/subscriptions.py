"""The topics that a monitor subscribes to, and what the engine calls each message's topic."""

from paho.mqtt.client import topic_matches_sub

from streammon._core.service_settings import ServiceSettings
from streammon._core.source_settings import FOREIGN


class Subscriptions:
    """A monitor's topic filters: readings and commands under its prefix, and its sources."""

    def __init__(self, service: ServiceSettings, prefix: str) -> None:
        self._cut = len(prefix) + 1
        self._own = (f"{prefix}/readings/", f"{prefix}/commands/")
        self._sources = list(dict.fromkeys(source.subscription for source in service.sources))
        readings = [f"{prefix}/readings/{name}" for name in sorted(service.platforms) or ["#"]]
        self.filters = [*readings, f"{prefix}/commands/#", *self._sources]

    def for_engine(self, topic: str) -> str | None:
        """The topic without our prefix, or marked as a source's. None if it is neither."""
        if topic.startswith(self._own):
            return topic[self._cut :]
        if any(topic_matches_sub(source, topic) for source in self._sources):
            return FOREIGN + topic
        return None
