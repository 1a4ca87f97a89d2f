"""The topics that a monitor subscribes to, and what the engine calls each message's topic."""

from paho.mqtt.client import topic_matches_sub

from streammon._core.service_settings import ServiceSettings
from streammon._core.source_settings import FOREIGN

# Brokers limit a client's subscriptions; AWS IoT allows 50. With more platforms than this, the
# monitor takes all readings and keeps its own.
_MOST_NAMED = 40
# A source's wildcards may match our own results, which must not be read as a device's.
_FAMILIES = [
    "readings",
    "commands",
    "events",
    "cycles",
    "forecasts",
    "alarms",
    "platforms",
    "rejects",
    "status",
    "replies",
]


class Subscriptions:
    """A monitor's topic filters: readings and commands under its prefix, and its sources."""

    def __init__(self, service: ServiceSettings, prefix: str) -> None:
        self._cut = len(prefix) + 1
        self._stems = tuple(f"{prefix}/{family}/" for family in _FAMILIES)
        self._named = [f"{prefix}/readings/{name}" for name in sorted(service.platforms)]
        self.all_readings = f"{prefix}/readings/#"
        self.is_by_name = 0 < len(self._named) <= _MOST_NAMED
        readings = self._named if self.is_by_name else [self.all_readings]
        self.own = [*readings, f"{prefix}/commands/#"]
        # Each with the highest QoS that a source asks for.
        self.sources = {s.subscription: s.qos for s in sorted(service.sources, key=lambda s: s.qos)}
        self.lasting = {*self.own, *(topic for topic, qos in self.sources.items() if qos)}

    def outdated(self, earlier: list[str]) -> list[str]:
        """Those to give up. A platform's own stays, since its queue would go with it."""
        return sorted(set(earlier) - {*self.lasting, *self._named})

    def for_engine(self, topic: str) -> str | None:
        """The topic without our prefix, or marked as a source's. None if it is neither."""
        if topic.startswith(self._stems):
            return topic[self._cut :]
        if any(topic_matches_sub(source, topic) for source in self.sources):
            return FOREIGN + topic
        return None
