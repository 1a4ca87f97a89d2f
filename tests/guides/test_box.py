"""docs/box.md, from the wheel, on the shipped settings and Mosquitto. The test plays systemd."""

import shutil
import signal

from playwright.sync_api import expect

from tests.guides.reader import Reader, confirm, replaced, shows
from tests.support.brokers import DEPLOY, eventually, program, shipped_mosquitto


def test_a_device_is_connected_to_a_box(tmp_path, installed, visit):
    program("mosquitto_pub"), program("openssl")
    reader = Reader("box.md", tmp_path, installed)
    open_dashboard, add_login, publish = reader.commands
    shutil.copy(DEPLOY / "streammon.toml", tmp_path)
    (tmp_path / "mqtt-password").write_text("monitor-secret\n")
    here = {"/etc/streammon": tmp_path, "systemctl restart streammon": ""}
    token = reader.shell(replaced(open_dashboard, here)).strip()
    assert '\nhttp = "0.0.0.0:8080"' in (tmp_path / "streammon.toml").read_text()

    with shipped_mosquitto(tmp_path / "broker", ["monitor"]) as broker:
        run = f"streammon run --config streammon.toml --state state --broker {broker.url}"
        with reader.monitor(run) as monitor:
            page = visit(monitor.url, width=390, expected=["401"])
            page.get_by_label("token").fill(token)
            reader.press(page, "Sign in")
            shows(page.locator("main"), "No readings yet")

            here = {"/etc/mosquitto": broker.folder, "systemctl reload mosquitto": ""}
            reader.shell(replaced(add_login, here), input="chosen\nchosen\n")
            publish = replaced(
                publish, {"BOX": f"127.0.0.1 -p {broker.port}", "PASSWORD": "chosen"}
            )
            attempt = f"{publish.strip()} 2>&1 || true"
            assert "not authorised" in reader.shell(attempt)
            broker.process.send_signal(signal.SIGHUP)
            eventually(lambda: not reader.shell(attempt))
            trial = page.get_by_role("link", name="trial / 1")
            expect(trial).to_be_visible()

            reader.shell(replaced(publish, {"0.42}}": "0.42}"}))
            page.get_by_text("See why").click()
            shows(page.locator("details .why"), "JSON")

            trial.click()
            reader.press(page, "Retire")
            page.get_by_label("About").select_option(label="Platform")
            confirm(page, "Record", "Retire")
            reader.press(page, "Fleet")
            shows(page.locator("main"), "Every panel is retired")
            page.close()
