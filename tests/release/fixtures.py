"""What the release made, once for a whole test run.

A test in another folder gets a state folder of the release with
`from tests.release.fixtures import released_folder`.
"""

import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from filelock import FileLock

from tests.release import stored
from tests.release.trees import Tree, extract_release


@dataclass(frozen=True)
class Release:
    """The released code, the folder that it made, and what it showed while making it."""

    tree: Tree
    folder: Path
    live_surface: list[str]
    unsent: list[tuple[str, dict]]

    def copy_to(self, folder):
        return shutil.copytree(self.folder, folder, dirs_exist_ok=True)


def made_release(tmp_path_factory):
    base = tmp_path_factory.getbasetemp()
    # The workers of one run have their folders side by side.
    shared = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "release"
    code, folder, seen = shared / "code", shared / "stored", shared / "seen.json"
    with FileLock(shared.with_suffix(".lock")):
        if not seen.exists():
            shutil.rmtree(shared, ignore_errors=True)
            tree = extract_release(code)
            stored.write_settings(tree, folder)
            surface = sorted(stored.use_monitor(tree, folder))
            seen.write_text(json.dumps([surface, stored.leave_unsent(tree, folder)]))
    return Release(Tree(code), folder, *json.loads(seen.read_text()))


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    return made_release(tmp_path_factory)


@pytest.fixture
def released_folder(tmp_path_factory):
    """A test's own copy of the release's `state`, `settings.toml`, `model.json`, `panels.csv`."""
    return made_release(tmp_path_factory).copy_to(tmp_path_factory.mktemp("released"))
