"""Generate `asyncapi.json` from the models that the monitor itself uses.

python docs/asyncapi.py
"""

import inspect
import json
import re
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import Field, TypeAdapter, create_model
from pydantic.json_schema import JsonSchemaMode

from streammon._core.channels import BUILT_IN, MOST_FURTHER_CHANNELS
from streammon._core.commands import COMMANDS, PlatformCommand, Reply
from streammon._core.messages import OUTPUT_TYPES
from streammon._core.service_messages import MonitorStatus, PlatformStatus, Reject
from streammon._core.service_settings import Id

Json = dict[str, Any]

PARAMETERS = {
    "platform": "1 to 64 letters, digits, `_` or `-`.",
    "panel": "1 to 64 letters, digits, `_` or `-`.",
    "kind": "The payload's `kind`.",
    "monitor": "The monitor's name.",
    "id": "The `id` of the command.",
}


ReadingPayload = create_model(
    "ReadingPayload",
    __doc__="One reading. Everything but `time` may be missing or null; unknown keys are ignored.",
    time=(Any, Field(description="ISO 8601 with an offset, or Unix seconds.")),
    **{c.name: (float | None, Field(None, description=f"In {c.unit}.")) for c in BUILT_IN.values()},
    current_ua=(dict[Id, float | None] | None, Field(None, description="In µA, by panel.")),
    channels=(
        Annotated[dict[Id, float | None], Field(max_length=MOST_FURTHER_CHANNELS)] | None,
        Field(None, description="Further values, by name."),
    ),
    receipt=(Any, Field(None, description="Echoed on `platforms` once stored.")),
)


class Channel(NamedTuple):
    name: str
    address: str
    model: Any
    incoming: bool = False
    retained: bool = False


def channels() -> list[Channel]:
    found = [Channel("readings", "readings/{platform}", ReadingPayload, incoming=True)]
    for model in OUTPUT_TYPES:
        stem = f"{model.family}/{{platform}}" + "/{kind}" * ("kind" in model.model_fields)
        found += [
            Channel(f"panel_{model.family}", stem + "/{panel}", model, retained=model.retained),
            Channel(f"platform_{model.family}", stem, model, retained=model.retained),
        ]
    for action, command in COMMANDS.items():
        level = "{platform}/" * issubclass(command, PlatformCommand)
        found.append(Channel(f"{action}_commands", f"commands/{level}{action}", command, True))
    return [
        *found,
        Channel("replies", "replies/{id}", Reply),
        Channel("platforms", "platforms/{platform}", PlatformStatus, retained=True),
        Channel("rejects", "rejects/{platform}", Reject),
        Channel("status", "status/{monitor}", MonitorStatus, retained=True),
    ]


def _schemas(found: list[Channel]) -> tuple[dict[Any, Json], Json]:
    """A reference for each model, and the schemas that they point to."""
    modes: dict[Any, JsonSchemaMode] = {
        channel.model: "validation" if channel.incoming else "serialization" for channel in found
    }
    references, document = TypeAdapter.json_schemas(
        [(model, mode, TypeAdapter(model)) for model, mode in modes.items()],
        ref_template="#/components/schemas/{model}",
    )
    schemas = document["$defs"]
    # What is settled outside the models: by the topic, and by the parser of a reading's time.
    for command in COMMANDS.values():
        schema = schemas[command.__name__]
        schema["required"] = [name for name in schema["required"] if name != "platform"]
    schemas[ReadingPayload.__name__]["properties"]["time"]["type"] = ["string", "number"]
    return {model: reference for (model, _), reference in references.items()}, schemas


def document() -> Json:
    found = channels()
    references, schemas = _schemas(found)
    one = references[ReadingPayload]
    references[ReadingPayload] = {"oneOf": [one, {"type": "array", "items": one}]}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "streammon",
            "version": version("streammon"),
            "description": "The topics of a monitor, under the default prefix. A message may come "
            "twice, with the same `id`. Later versions may add fields.",
            "license": {"name": "Apache-2.0"},
        },
        "defaultContentType": "application/json",
        "servers": {"embedded": {"host": "127.0.0.1:1883", "protocol": "mqtt"}},
        "channels": {channel.name: _channel(channel) for channel in found},
        "operations": {
            channel.name: {
                "action": "receive" if channel.incoming else "send",
                "channel": {"$ref": f"#/channels/{channel.name}"},
                "bindings": {"mqtt": {"qos": 1, "retain": channel.retained}},
            }
            for channel in found
        },
        "components": {
            "messages": {
                model.__name__: {"summary": inspect.getdoc(model), "payload": payload}
                for model, payload in references.items()
            },
            "schemas": schemas,
        },
    }


def _channel(channel: Channel) -> Json:
    name, levels = channel.model.__name__, re.findall(r"{(\w+)}", channel.address)
    parameters = {level: {"description": PARAMETERS[level]} for level in levels}
    return {
        "address": f"streammon/{channel.address}",
        **({"parameters": parameters} if parameters else {}),
        "messages": {name: {"$ref": f"#/components/messages/{name}"}},
    }


if __name__ == "__main__":
    text = json.dumps(document(), indent=1, ensure_ascii=False)
    Path(__file__).with_suffix(".json").write_text(text + "\n", encoding="utf-8")
