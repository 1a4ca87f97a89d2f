"""`streammon status`, `ack`, `shelve` and `reset`: commands sent through the broker."""

import re
import time
from typing import Annotated, Any

import typer
from pydantic import ValidationError

from streammon._cli.config import Config
from streammon._cli.flags import CONNECTION, configured
from streammon._cli.wording import line, subject, verdict
from streammon._core import commands
from streammon._core.commands import Command, PlatformCommand, Reply, StatusCommand
from streammon._core.errors import InputError, StreammonError, explain
from streammon._core.times import spoken
from streammon._live.mqtt.address import broker_address
from streammon._live.mqtt.client import ask, visit

_PATIENCE = 10.0
_SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}

Platform = Annotated[str, typer.Argument(metavar="PLATFORM")]
Panel = Annotated[str | None, typer.Argument(metavar="[PANEL]")]
Comment = Annotated[str | None, typer.Option(help="Kept in the history.")]


@configured(*CONNECTION)
def status(
    config: Config,
    platform: Annotated[str | None, typer.Argument(metavar="[PLATFORM]")] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print each monitor's reply as it is.")
    ] = False,
) -> None:
    """Show each platform's forecasts and standing alarms."""
    replies = _send(config, _build(StatusCommand, platform=platform))
    if not any(reply.ok for reply in replies):
        raise StreammonError(f"no monitor knows a platform {platform}")
    for reply in replies:
        print(reply.model_dump_json() if json else _describe(reply))


@configured(*CONNECTION)
def ack(
    config: Config,
    platform: Platform,
    panel: Panel = None,
    kind: Annotated[str | None, typer.Option(help="Only this kind of alarm.")] = None,
    alarm_id: Annotated[str | None, typer.Option("--id", help="Only the alarm of this id.")] = None,
    comment: Comment = None,
) -> None:
    """Acknowledge the alarms of a platform or a panel."""
    about = {"platform": platform, "panel": panel, "kind": kind, "alarm_id": alarm_id}
    _order(config, _build(commands.Ack, **about, comment=comment))


@configured(*CONNECTION)
def shelve(
    config: Config,
    platform: Platform,
    kind: Annotated[str, typer.Option(help="The kind of alarm, such as no_data.")],
    until: Annotated[
        str, typer.Option(help="An ISO time, a span such as 8h or 3d, or `now` to unshelve.")
    ],
    panel: Panel = None,
    comment: Comment = None,
) -> None:
    """Mark one kind of alarm as shelved until a time."""
    end: str | float | None = None if until == "now" else until
    if span := re.fullmatch(r"(\d+(?:\.\d+)?) ?([smhdw])", until):
        end = round(time.time() + float(span[1]) * _SECONDS_IN[span[2]])
    about = {"platform": platform, "panel": panel, "kind": kind}
    _order(config, _build(commands.Shelve, **about, until=end, comment=comment))


@configured(*CONNECTION)
def reset(
    config: Config,
    platform: Platform,
    panel: Annotated[str, typer.Argument(metavar="PANEL")],
    coating: Annotated[str | None, typer.Option(help="Its new class. Default: as before.")] = None,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="ISO time. Default: the latest reading.")
    ] = None,
    comment: Comment = None,
) -> None:
    """Start a new life for a recoated or replaced panel. The old one's history is kept."""
    about = {"platform": platform, "panel": panel, "coating": coating}
    _order(config, _build(commands.ResetCommand, **about, time=at, comment=comment))


def _build(kind_of_command: type[Command], /, **fields: Any) -> Command:
    try:
        return kind_of_command(id=commands.new_command_id(), **fields)
    except ValidationError as error:
        raise InputError(explain(error)) from None


def _order(config: Config, command: Command) -> None:
    assert isinstance(command, PlatformCommand)
    # The broker would keep a command for an absent monitor, to be applied who knows when.
    present = _send(config, _build(StatusCommand, platform=command.platform, brief=True))
    if not any(reply.ok for reply in present):
        raise StreammonError(f"no monitor knows a platform {command.platform}")
    replies = _send(config, command, " The command may still be applied: check with `status`.")
    reply = next((reply for reply in replies if reply.ok), replies[0])
    if not reply.ok:
        raise StreammonError(reply.message)
    print(reply.message)


def _send(config: Config, command: Command, caveat: str = "") -> list[Reply]:
    address = broker_address(config)
    with visit(address) as connection:
        replies = list(ask(connection, config.prefix, command, _PATIENCE))
        for reason in connection.turned_down.values():
            raise StreammonError(f"{address} turned the command down: {reason}")
    if not replies:
        raise StreammonError(f"no monitor answered on {address}.{caveat}")
    return list({reply.monitor: reply for reply in replies}.values())


def _describe(reply: Reply) -> str:
    lines = [f"Monitor {reply.monitor}: {reply.message}"]
    for platform in reply.platforms:
        name = platform.platform
        facts = [f"{platform.readings:,} readings"]
        facts += [f"processed to {spoken(platform.time)}"] if platform.time else []
        facts += [f"{platform.conflicts} conflicting values"] if platform.conflicts else []
        facts += [] if platform.caught_up else ["catching up"]
        lines.append(f"{name}: {', '.join(facts)}")
        lines += [f"  {subject(f)}  {verdict(f)}" for f in reply.forecasts if f.platform == name]
        lines += [f"  {line(alarm)}" for alarm in reply.alarms if alarm.platform == name]
    return "\n".join(lines)
