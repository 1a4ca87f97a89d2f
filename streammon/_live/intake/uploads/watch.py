"""Takes new and growing files from a folder. It polls, since a network share tells of no change."""

import hashlib
import logging
import os
import re
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, wait
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG
from typing import NamedTuple, TypeVar

from streammon._core.errors import InputError, StreammonError
from streammon._core.times import DAY
from streammon._live.intake.uploads.drafts import Draft, Drafts, TooLargeError
from streammon._live.processing.fleet import Fleet
from streammon._store.uploads import Json, Upload, Uploads

logger = logging.getLogger(__name__)

T = TypeVar("T")

_POLL_SECONDS = 0.5
# A large or slow folder is looked at less often.
_REST_PER_SCAN = 50
# A file that never stops changing is taken after this long all the same.
_LONGEST_WAIT = 10.0
_RETRY_SECONDS = 30.0
_MOST_TROUBLES = 3
_PASSED_OVER = re.compile(
    r"(?i)^[.~]|~$|\.(tmp|part|partial|crdownload|lock|lnk|ini|db|toml|md|pdf|docx?|jpe?g|png)$"
)
_TYPED = re.compile(r"(?i)logbook|panels")


@dataclass(slots=True)
class _Change:
    """A file's size and time when last seen, and when it may next be read."""

    signature: str
    noticed_at: float
    not_before: float = 0.0


class FolderWatcher:
    """A thread that has each changed file read, and what is new in it stored. It only reads."""

    def __init__(
        self, folder: Path, passed_over: set[Path], drafts: Drafts, troubles: dict[str, str]
    ) -> None:
        self.folder = folder.resolve()
        # What a person should know of each file that is there, for other threads to read.
        self.files: list[Json] = []
        self._passed_over = {path.resolve() for path in passed_over}
        self._drafts, self._troubles = drafts, troubles
        self._changes: dict[str, _Change] = {}
        self._told: dict[str, str] = {}
        self._stopping = threading.Event()
        with drafts.tables() as uploads:
            self._states = uploads.watched_files()

    def start(self) -> None:
        threading.Thread(target=self._run, name="watch", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def look(self) -> float:
        """Take what has changed. Returns how long it took to list the folder."""
        began, faults = time.monotonic(), dict[str, str]()
        found = dict(self._scan(faults))
        spent = time.monotonic() - began
        with self._drafts.tables() as uploads:
            # Other options may mend a refusal.
            choices = ascii((self._drafts.options, uploads.layouts())).encode()
        options = hashlib.sha256(choices).hexdigest()[:16]
        # The ids in a logbook are matched to those of the readings, so these go first.
        for path in sorted(found, key=lambda path: (bool(_TYPED.search(path.name)), path)):
            if self._is_due(key := _key(path), found[path], options):
                self._take(path, key, {"signature": found[path], "options": options})
                self._tell(found, faults)
        self._tell(found, faults)
        return spent

    def _run(self) -> None:
        rest = 0.0
        while not self._stopping.wait(rest):
            try:
                rest = min(max(_POLL_SECONDS, _REST_PER_SCAN * self.look()), _RETRY_SECONDS)
                self._troubles.pop("watch", None)
            except (Exception, CancelledError) as error:
                if not self._stopping.is_set():
                    logger.exception("watching %s failed; trying again", self.folder)
                    self._troubles["watch"] = f"Watching {self.folder} failed: {error}."
                rest = _RETRY_SECONDS

    def _scan(self, faults: dict[str, str]) -> Iterator[tuple[Path, str]]:
        def note(error: OSError) -> None:
            place = _key(Path(error.filename))
            faults[place] = f"The watched folder {place} cannot be read: {error.strerror}."

        for folder, folders, names in os.walk(self.folder, onerror=note):
            folders[:] = [name for name in folders if self._is_wanted(Path(folder, name))]
            for path in filter(self._is_wanted, (Path(folder, name) for name in names)):
                try:
                    if S_ISREG((facts := path.stat()).st_mode):
                        yield path, f"{facts.st_size}/{facts.st_mtime_ns}"
                except FileNotFoundError:
                    continue
                except OSError as error:
                    note(error)

    def _is_wanted(self, path: Path) -> bool:
        return not _PASSED_OVER.search(path.name) and path not in self._passed_over

    def _is_due(self, key: str, signature: str, options: str) -> bool:
        state, now = self._states.get(key, {}), time.monotonic()
        if state.get("signature") == signature and (
            not state["refusal"] or state["options"] == options
        ):
            self._changes.pop(key, None)
            return False
        change = self._changes.setdefault(key, _Change("", now))
        is_quiet, change.signature = change.signature == signature, signature
        return now >= change.not_before and (is_quiet or now - change.noticed_at > _LONGEST_WAIT)

    def _take(self, path: Path, key: str, seen: Json) -> None:
        before, draft = self._states.get(key, {}), None
        self._changes[key].noticed_at = time.monotonic()
        self._await_stored(before.get("taken", {}).get("upload"))
        try:
            draft = self._drafts.new(path.name, size := path.stat().st_size)
            _copy(path, draft.file, size)
            outcome = self._answer(self._drafts.read(draft, taken=before.get("taken", {})))
        except (OSError, StreammonError) as error:
            cause = f"{path.name}: {error.strerror}" if isinstance(error, OSError) else str(error)
            self._states[key] = before | seen | {"refusal": cause, "notes": []}
            # The logger's software may hold the file locked, or the disk may be full for now.
            if isinstance(error, OSError | TooLargeError):
                self._states[key]["signature"] = ""
                self._changes[key].not_before = time.monotonic() + _RETRY_SECONDS
            if draft:
                draft.spool.unlink(missing_ok=True)
            return
        finally:
            if draft:
                draft.remove()
        state = {"taken": before.get("taken", {})} | seen | outcome
        try:
            asked = self._drafts.writer.ask(
                lambda fleet: self._store(path, state, before, draft, fleet)
            )
            self._states[key] = self._answer(asked)
        except InputError:
            draft.spool.unlink(missing_ok=True)
            return
        self._await_stored(self._states[key]["taken"].get("upload"))
        for note in set(state["notes"]) - set(before.get("notes", ())):
            logger.warning("watched file %r: %s", path.name, note)

    def _store(self, path: Path, state: Json, before: Json, draft: Draft, fleet: Fleet) -> Json:
        """In the monitor's loop: the file's state and its upload change in one commit."""
        uploads, writer, state = Uploads(fleet.db), self._drafts.writer, dict(state)
        if mode := state.pop("mode", None):
            upload = Upload(None, self._name(path), state.pop("kind"), True, 0)
            if mode != "begin":
                earlier = uploads.find(before["taken"]["upload"])
                if earlier is None or earlier.state != "stored":
                    raise InputError("its upload was withdrawn while it was being read")
                upload.replaces = earlier.id
                upload = earlier if mode == "extend" else upload
            # A download that is put there once is no sign of life, but a file that grows is.
            is_growing = mode == "extend" and fleet.clock.wall() - upload.added_at < DAY
            id_ = writer.begin(upload, draft.spool, state.pop("names"), fleet)
            (writer.live.add if is_growing else writer.live.discard)(id_)
            state["taken"] = state["taken"] | {"upload": id_}
        uploads.note_watched(_key(path), state)
        return state

    def _await_stored(self, id_: int | None) -> None:
        while id_:
            with self._drafts.tables() as uploads:
                if (upload := uploads.find(id_)) is None or upload.state != "storing":
                    return
            if self._stopping.wait(0.1):
                raise CancelledError

    def _answer(self, future: Future[T]) -> T:
        while not wait([future], 0.5).done:
            if self._stopping.is_set():
                raise CancelledError
        return future.result()

    def _name(self, path: Path) -> str:
        return _key(path.relative_to(self.folder))

    def _tell(self, found: dict[Path, str], faults: dict[str, str]) -> None:
        with self._drafts.tables() as uploads:
            objections = uploads.objections()
        files, troubles = [], dict(faults)
        for path in sorted(found):
            state, name = self._states.get(_key(path), {}), self._name(path)
            refusal, notes = state.get("refusal"), state.get("notes", [])
            is_misplaced = state.get("is_misplaced") and not refusal
            if is_misplaced and self._drafts.profile != "lab":
                is_misplaced, notes = False, notes[1:]
            if refusal:
                troubles[name] = f"A watched file is refused: {refusal}."
            elif objection := objections.get(state.get("taken", {}).get("upload")):
                troubles[name] = f"Some of the watched file {name} is not used: {objection}."
            elif is_misplaced:
                troubles[name] = f"The watched file {notes[0]}."
            files.append({"name": name, "refusal": refusal, "notes": notes})
        self.files = files
        for name, text in troubles.items():
            if self._told.get(name) != text:
                logger.warning("%s", text)
        self._told = troubles
        shown = {f"watch/{name}": text for name, text in list(troubles.items())[:_MOST_TROUBLES]}
        if more := len(troubles) - len(shown):
            shown["watch/"] = f"{more:,} more of the watched files need a look: see Add data."
        for key in [key for key in list(self._troubles) if key.startswith("watch/")]:
            if key not in shown:
                del self._troubles[key]
        self._troubles.update(shown)


class FileIntake(NamedTuple):
    """The two ways in for files, as the routes find them."""

    drafts: Drafts
    watcher: FolderWatcher | None


def _key(path: Path) -> str:
    """As text that can be stored, even where the name is not Unicode."""
    return os.fsencode(path).decode(errors="backslashreplace")


def _copy(source: Path, target: Path, size: int) -> None:
    """No more than `size`, however the file grows meanwhile."""
    with open(source, "rb") as original, open(target, "wb") as copy:
        while chunk := original.read(min(size - copy.tell(), 1 << 20)):
            copy.write(chunk)
