"""Runs a function in a process of its own, so that heavy work neither delays nor bloats `run`."""

import importlib
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from pydantic_core import from_json, to_json

from streammon._core.errors import InputError, StreammonError


class Child:
    """Calls `module:function` with `arguments` and `report`, which takes the share that is done.

    Arguments and result travel as JSON. The child ends with its parent, and yields the processor.
    """

    def __init__(self, function: str, **arguments: Any) -> None:
        self.result: Future[Any] = Future()
        self.progress = 0.0
        command = [sys.executable, "-P", "-m", __name__, function]
        pipe = subprocess.PIPE
        # In a session of its own, Ctrl-C reaches only the parent.
        self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        threading.Thread(target=self._follow, args=(to_json(arguments),), daemon=True).start()

    @property
    def pid(self) -> int:
        return self._process.pid

    def stop(self) -> None:
        self._process.kill()

    def _follow(self, request: bytes) -> None:
        process, last = self._process, {}
        assert process.stdin and process.stdout
        with suppress(OSError, ValueError), process:
            process.stdin.write(request + b"\n")
            process.stdin.flush()
            for line in process.stdout:
                last = from_json(line)
                self.progress = last.get("progress", self.progress)
        if "result" in last:
            self.result.set_result(last["result"])
        elif "refusal" in last:
            self.result.set_exception(InputError(last["refusal"]))
        else:
            died = f"its process ended with status {process.wait()}, perhaps for lack of memory"
            self.result.set_exception(StreammonError(last.get("error", died)))


def _serve(name: str) -> None:
    arguments = from_json(sys.stdin.buffer.readline())
    threading.Thread(target=_end_with_parent, daemon=True).start()
    if hasattr(os, "nice"):
        os.nice(5)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr

    def say(**message: Any) -> None:
        answers.write(to_json(message, inf_nan_mode="null") + b"\n")
        answers.flush()

    try:
        module, _, function = name.partition(":")
        work: Callable[..., Any] = getattr(importlib.import_module(module), function)
        say(result=work(**arguments, report=lambda share: say(progress=share)))
    except InputError as error:
        say(refusal=str(error))
    except Exception as error:
        say(error=str(error) if isinstance(error, StreammonError) else repr(error))


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _serve(sys.argv[1])
