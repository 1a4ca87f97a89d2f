"""docs/chamber.md, from the wheel, with learning on."""

import csv

from tests.guides.reader import Reader, confirm, fits, replaced, shows
from tests.support.brokers import eventually
from tests.support.receivers import Mailbox


def test_coatings_are_qualified(tmp_path, installed, visit):
    reader = Reader("chamber.md", tmp_path, installed)
    run, simulate = reader.commands
    reader.shell(simulate)
    with open(tmp_path / "practice/panels.csv") as file:
        truth = list(csv.DictReader(file))
    first = next(row for row in truth if row["failure_time"])
    example = "mailtos://user:password@example.org?to=lab@example.org"

    with Mailbox() as mail, reader.monitor(replaced(run, {example: mail.url})) as monitor:
        page = visit(monitor.url, width=390)
        reader.declare(page, first["platform"], first["panel"], first["coating"])
        for platform in sorted({row["platform"] for row in truth}):
            reader.drop(page, f"practice/{platform}.csv")

        reader.press(page, "Fleet", "Inspection round")
        page.get_by_role("combobox").select_option(first["platform"])
        panel = page.locator(f"[data-panel='{first['panel']}']")
        shows(page.locator(".round .banner"), "A tap is dated today")
        page.get_by_label("When").fill(first["failure_time"][:16])
        reader.press(panel, "Failed")
        shows(panel, "found failed on")
        reader.drop(page, "practice/panels.csv")

        def calibrated():
            forecasts = [row["forecast"] for row in monitor.get("/api/v1/panels")["panels"]]
            return any(one and one["window"] and one["calibrated"] for one in forecasts)

        eventually(calibrated, 180)

        reader.press(page, "Alarms", "Send a trial")
        shows(page.locator("main"), "Sent to")

        reader.press(page, "Coatings")
        shows(page.locator(".answers"), "Decided: epoxy lasts longest")
        # The survival chart is in days, which no time zone may shift.
        page.locator("#zone").click()
        shows(page.locator("[data-chart=coatings] .figure"), "Days of exposure")
        assert page.evaluate("document.querySelector('.figure').data[0].x.every(x => x < 1000)")
        assert fits(page)
        report = reader.download(page, "Download the report")
        assert "Decided: epoxy lasts longest" in report

        reader.press(page, "Track record")
        shows(page.locator(".answers"), "inside the 90 % window")
        assert fits(page)

        eventually(
            lambda: any("chamber-" in letter.get_body().get_content() for letter in mail.got)
        )
        reader.press(page, "Alarms", "Acknowledge")
        confirm(page, "Acknowledge")
        assert any(alarm["acknowledged"] for alarm in monitor.get("/api/v1/alarms")["alarms"])
        page.close()
        monitor.stop()
    assert (tmp_path / "chamber-test/streammon.db").exists()
