"""The track record in words and a table."""

from streammon._charts.page import PageSection
from streammon._comparison.track_record import Held, TrackRecord
from streammon._core.times import iso
from streammon._core.words import counted

_TOO_FEW = 5
_METHOD = (
    "Each failure is judged against its panel's weekly forecasts as they were issued, and counts "
    "once. It counts in part where only some of them held it, or where it lay between two "
    "inspections. The score is the window's width plus four times its miss, in days; "
    "lower is better."
)


def track_sections(record: TrackRecord) -> list[PageSection]:
    if not record.judged:
        text = "No panel with an issued forecast has failed yet, so there is nothing to judge by."
        return [PageSection("So far", "\n\n".join([text, *_not_judged(record)]))]
    lines = [_held(record.window_50, 50), _held(record.window_90, 90), _rival(record)]
    if len(record.judged) < _TOO_FEW:
        lines.append("So few failures say very little either way.")
    rows = [["Panel", "Failed by", "In 50 %", "In 90 %", "Score", "Calendar's"]]
    for one in record.judged:
        shares = ("–" if s is None else f"{s * 100:.0f} %" for s in (one.inside_50, one.inside_90))
        scores = (
            "–" if s is None else f"{s:.0f}" for s in (one.score_days, one.calendar_score_days)
        )
        rows.append([one.panel, iso(one.found)[:10], *shares, *scores])
    text = "\n\n".join(filter(None, [*lines, *_not_judged(record)]))
    return [PageSection("So far", text), PageSection("Each failure", _METHOD, table=rows)]


def _held(held: Held, level: int) -> str:
    if not held.failures:
        return ""
    fits = "fits" if held.low <= level / 100 <= held.high else "does not fit"
    return (
        f"Of {counted(held.failures, 'failure')}, {held.inside:.1f} fell inside the {level} % "
        f"window. The true share is likely {held.low * 100:.0f} to {held.high * 100:.0f} %, "
        f"which {fits} {level} %."
    )


def _rival(record: TrackRecord) -> str:
    ratio, low, high = record.over_calendar
    if ratio is None:
        return ""
    text = f"The score is {ratio:.2f} times that of a calendar, which goes by age alone"
    if low is None or high is None or len(record.judged) < _TOO_FEW:
        return f"{text}."
    verdict = "better" if high < 1 else "worse" if low > 1 else "not clearly better or worse"
    return f"{text} (likely {low:.2f} to {high:.2f}): {verdict}."


def _not_judged(record: TrackRecord) -> list[str]:
    sound = (
        f"Still sound: {counted(record.still_sound, 'panel')}, {record.outlived} of them past "
        "their first 90 % window. Early failures are seen first, so until all have failed the "
        "windows look later than they are."
    )
    unseen = (
        f"Left out: {counted(record.not_forecast, 'failure')} that no forecast was issued for, as "
        "when old readings are uploaded."
    )
    return [sound] * bool(record.still_sound) + [unseen] * bool(record.not_forecast)
