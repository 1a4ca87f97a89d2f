"""The pipeline's results and saved state on fixed readings, and their record for each revision.

`python -m tests.release.method` records those of a new revision.
"""

import json
import sys
from collections import defaultdict
from pathlib import Path

import streammon
from tests.release import internals
from tests.release.digest import differences, digest
from tests.release.readings import chamber_readings, troubled_readings

RECORD = Path(__file__).with_name("method_record.json")
RECORD_COMMAND = ".venv/bin/python -m tests.release.method"

# Calibrated once by the release, since a fit may end differently on another machine.
_MODEL = Path(__file__).with_name("method_model.json")
_COATINGS = {("rack", "1"): "chromate", ("rack", "3"): "uncoated"}


def _cases():
    plain, troubled = chamber_readings(), troubled_readings()
    weather = [{**reading, "current_ua": {}} for reading in plain[: 10 * 48]]
    yield troubled, {}
    yield troubled, {"profile": "outdoor"}
    yield plain, {"model": _MODEL, "coatings": _COATINGS}
    yield plain, {"forecaster": "calendar", "onset": {"method": "paper"}}
    yield weather, {"profile": "outdoor", "events": {"use_conductance": False}}
    for kind in ("corrosion", "environment", "hybrid"):
        yield plain[: 10 * 48], {"model": _MODEL, "forecaster": f"paper-{kind}"}
    yield plain[: 10 * 48], {"forecaster": "paper-corrosion"}


def outcome():
    """Each family of results, and the checkpoints."""
    found = defaultdict(list)
    for readings, options in _cases():
        pipeline, messages = streammon.Pipeline(**options), []
        for count, reading in enumerate(readings, 1):
            messages += pipeline.feed("rack", reading)
            # Not a whole number of days, so that state is seen at all stages of a cycle.
            if count % 227 == 0:
                found["state"].append(internals.saved_state(pipeline, "rack"))
        for message in [*messages, *pipeline.forecasts()]:
            found[message.topic.split("/")[1]].append({"topic": message.topic, **message.payload})
    return found


def summary(found):
    return {
        f"{family}: {field}": value
        for family, values in sorted(found.items())
        for field, value in digest(values).items()
    }


def complaint(today):
    """The step to take, or None if today's summary is on record under today's revision."""
    (revision, file), record = internals.method_revision(), json.loads(RECORD.read_text())
    recorded = record["revision"]
    if revision > recorded:
        return f"Revision {revision} has no record. Run `{RECORD_COMMAND}` and commit the record."
    if revision < recorded:
        return f"The revision went back from {recorded} to {revision}. Restore it in {file}."
    if changed := differences(record["summary"], today):
        return (
            f"Results or saved state changed, but the method revision is still {revision}, so "
            "monitors would mix old results with new. If the change is meant, set the revision "
            f"to {revision + 1} in {file}, run `{RECORD_COMMAND}` and commit the record. "
            "What changed:\n" + "\n".join(changed)
        )
    return None


def main():
    revision, today = internals.method_revision()[0], summary(outcome())
    if revision <= json.loads(RECORD.read_text())["revision"]:
        print(f"Revision {revision} is not new, so nothing was written.")
        sys.exit(complaint(today))
    RECORD.write_text(json.dumps({"revision": revision, "summary": today}, indent=1) + "\n")
    print(f"Recorded revision {revision} in {RECORD}")


if __name__ == "__main__":
    main()
