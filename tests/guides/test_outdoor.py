"""docs/outdoor.md, from the wheel."""

import csv

import pytest

from tests.guides.reader import Reader, confirm, fits, shows


def write_downloads(folder):
    """Two overlapping downloads, in which panel 1's current stands in for free corrosion."""
    with open(folder / "practice/outdoor-1.csv") as file:
        rows = list(csv.DictReader(file))
    rows = [row | {"channel_free_current_ua": row["current_ua_1"]} for row in rows]
    for name, part in ("spring.csv", rows[:3000]), ("summer.csv", rows[2000:]):
        with open(folder / name, "w", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(part)
    return rows


def test_a_site_is_watched_from_its_downloads(tmp_path, installed, visit):
    reader = Reader("outdoor.md", tmp_path, installed)
    run, simulate = reader.commands
    reader.shell(simulate)
    rows = write_downloads(tmp_path)

    with reader.monitor(run) as monitor:
        page = visit(monitor.url)
        reader.drop(page, "summer.csv", platform="pier")
        reader.drop(page, "spring.csv")
        shows(page.locator(".uploads"), "3,000 readings, 2,000 new")

        reader.press(page, "Sites")
        page.get_by_label("metal").select_option("steel")
        page.get_by_label("area").fill("0.5")
        page.keyboard.press("Enter")
        shows(page.locator(".answers table").first, "Mass loss, g/m² a year")
        periods = csv.DictReader(reader.download(page, "Download sites.csv").splitlines())
        [site] = [row for row in periods if row["period"] == "all"]
        wet = sum(float(row["rh"]) > 80 and float(row["air_temp_c"]) > 0 for row in rows)
        assert site["platform"] == "pier"
        assert float(site["tow_hours"]) == pytest.approx(wet / 2, rel=0.02)
        page.set_viewport_size({"width": 390, "height": 800})
        page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")
        assert fits(page)

        reader.declare(page, "pier", "1-3", "primer")
        reader.press(page, "Inspection round")
        panels = [page.locator(f"[data-panel='{name}']") for name in "12"]
        shows(panels[0], "primer")
        page.get_by_label("When").fill(rows[-1]["time"][:16])
        reader.press(panels[0], "Sound")
        reader.press(panels[1], "Failed", "Rating, photo…")
        page.get_by_label("Comment").fill("Blisters along the scribe")
        confirm(page, "Record")
        shows(page.locator(".round"), "2 of 3 done")

        reader.press(page, "Sites")
        report = reader.download(page, "Download the report")
        for text in "1 of its 3 panels failed", "Blisters along the scribe", "Mass loss, g/m²":
            assert text in report
        page.close()
