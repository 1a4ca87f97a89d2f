"""The settings that turn other devices' messages into readings."""

from streammon._core.settings import Section

# Stands before the whole topic of such a message, where one of ours has lost its prefix.
FOREIGN = "foreign/"


class SourceSettings(Section):
    topic: str

    @property
    def subscription(self) -> str:
        return self.topic.replace("{platform}", "+")
