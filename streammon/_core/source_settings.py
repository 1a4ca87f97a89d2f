"""The settings that turn other devices' messages into readings."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from streammon._core.settings import Positive, Section

# Stands before the whole topic of such a message, where one of ours has lost its prefix.
FOREIGN = "foreign/"
PLATFORM_LEVEL = "{platform}"


class ValueSettings(Section):
    """Where a message holds one value, and how that is brought into our unit."""

    path: str = Field("@", description="A JMESPath expression; `@` is the whole message.")
    scale: float = Field(1, description="What the value is multiplied by.")
    offset: float = Field(0, description="What is added to the value after that.")

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given


class SourceSettings(Section):
    """One `[[sources]]` table. Every key that is not a field here is a role."""

    topic: str = Field(description="The topic, in which a level may be `{platform}`, `+` or `#`.")
    timezone: str | None = Field(None, description="The zone of times that have no offset.")
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of dates such as 01/02/26."
    )
    gather_seconds: Positive = Field(
        60, description="How long a reading dated on arrival takes values from further messages."
    )
    roles: dict[str, ValueSettings] = Field(
        {}, description="Where each value lies; each role is written as a key of the source itself."
    )

    @property
    def subscription(self) -> str:
        return self.topic.replace(PLATFORM_LEVEL, "+")

    @property
    def has_clock(self) -> bool:
        return not {"time", "date", "year"}.isdisjoint(map(str.lower, self.roles))

    @property
    def qos(self) -> int:
        """A message that is dated as it arrives must be neither queued nor sent again."""
        return int(self.has_clock)

    @model_validator(mode="before")
    @classmethod
    def _gather_roles(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        roles = {key: value for key, value in given.items() if key not in cls.model_fields}
        return {"roles": roles} | {key: given[key] for key in given.keys() - roles.keys()}

    @field_validator("topic")
    @classmethod
    def _check_topic(cls, topic: str) -> str:
        levels = topic.removesuffix("/#").split("/")
        plain = "".join(level for level in levels if level not in ("+", PLATFORM_LEVEL))
        if set(plain) & set("+#{}") or not (topic and topic.isprintable()):
            raise ValueError(
                "`{platform}` and `+` must each be a whole level, and `#` the last of several, "
                "as in tele/{platform}/SENSOR"
            )
        if levels.count(PLATFORM_LEVEL) > 1:
            raise ValueError("`{platform}` may stand only once")
        return topic
