// The fleet at a glance.
import { get, monitor } from "./api.js";
import { fill, h, pager } from "./dom.js";
import { failedAt, legend, timeline } from "./timeline.js";
import { age, chip, day, moment, panelLink, panelName, period, plural, state } from "./words.js";

const PAGE = 50;
// Kept while a panel is visited, so that going back returns to the same list.
const choice = { search: "", offset: 0 };

export function fleetView() {
  const choose = (changes) => {
    Object.assign(choice, changes);
    monitor.refresh();
  };
  const search = h("input", {
    type: "search", placeholder: "Find a platform or coating", "aria-label": "Find a platform or coating",
    maxlength: 200, value: choice.search,
    oninput: () => choose({ search: search.value.trim().replace(/\s*\/\s*/, "/"), offset: 0 }),
  });
  const [tally, notes, list, foot, welcome] = [h("p.note"), h(""), h(".card.fleet"), h(""), h("")];
  const fleet = h("", { hidden: true }, h(".title", h("", h("h1", "Fleet"), tally), search), notes, list, foot);

  const files = h(".narrow.bare", { hidden: true });

  async function update() {
    const { total, statuses, panels } = await get("api/v1/panels", { ...choice, limit: PAGE });
    const count = Object.values(statuses).reduce((sum, number) => sum + number, 0);
    fill(welcome, !count && firstReading(await get("ui/setup")));
    [fleet.hidden, files.hidden] = [!count, count > 0];
    if (!count && !files.hasChildNodes()) fill(files, await import("./upload.js").then(({ dropZone }) => dropZone(), () => " "));
    if (total && !panels.length) return choose({ offset: 0 });
    const some = ["failed", "overdue", "learning"].filter((status) => statuses[status]);
    const counts = some.map((status) => `${statuses[status].toLocaleString("en")} ${status}`);
    fill(tally, [`${plural(count, "panel")} on ${plural(monitor.status.platforms, "platform")}`, ...counts, "most urgent first"].join(" · "));
    fill(notes, panels.some(({ forecast }) => forecast?.window && !forecast.calibrated) && uncalibrated());
    const line = timeline(panels);
    const head = h(".row.head", h(".who", "Panel"), h(".how", "State"), h(".when", "Failure window"), line.axis(), h(".flags", "Alarms"), h(".heard", "Last reading"));
    fill(list, total ? [head, panels.map((row) => fleetRow(row, line))] : h("p.note", "No panel matches."));
    fill(foot, pager(choice.offset, PAGE, total, (offset) => choose({ offset })), legend());
  }
  return { title: "Fleet", tab: "fleet", element: h("", welcome, files, fleet), update };
}

export function uncalibrated() {
  return h(
    "p.banner.doubt",
    h("strong", "Uncalibrated. "),
    "Hatched windows rest on published panels, not on yours, and are only a rough guide. Fit a model with ",
    h("code", "streammon calibrate"),
    ".",
  );
}

function fleetRow(row, line) {
  return h(
    "a.row",
    { href: panelLink(row) },
    h(".who", h("strong", panelName(row)), h("small", row.forecast?.coating ?? "coating not given")),
    h(".how", state(row)),
    h(".when", outcome(row)),
    line.track(row),
    h(".flags", row.alarms.map(chip)),
    h(".heard", row.time ? [h("span", moment(row.time)), h("small", age(row.time))] : h("small", "awaiting a second reading")),
  );
}

function outcome(row) {
  const { window, calibrated, unstable, status, coating } = row.forecast ?? { status: "learning" };
  if (window) {
    const doubts = [!calibrated && "uncalibrated", unstable && "unstable"].filter(Boolean);
    return [h("span", period(window)), doubts.length > 0 && h("small", doubts.join(", "))];
  }
  if (failedAt(row)) return h("span", `Detected ${day(failedAt(row))}`);
  if (coating === "uncoated") return h("small", "no coating to fail");
  return h("small", status === "learning" ? "none yet" : status === "ok" ? "beyond the horizon" : "none");
}

function firstReading({ host, port, tls, login, topic }) {
  const options = `-h ${host} -p ${port}${tls ? " --cafile CA.crt" : ""}${login ? " -u USER -P PASSWORD" : ""}`;
  const reading = `'{"time": '$(date +%s)', "rh": 96.5, "conductance_us": 9800, "current_ua": {"1": 0.42}}'`;
  const [name, prefix] = [host.includes(":") ? `[${host}]` : host, topic.replace(/\/readings\/[^/]+$/, "")];
  const broker = `mqtt${tls ? "s" : ""}://${name}:${port}${prefix === "streammon" ? "" : ` --prefix ${prefix}`}`;
  const { rejects } = monitor.status;
  return h(
    ".card.narrow",
    h("h1", "No readings yet"),
    h("p", "Send a first reading from the monitor's machine. Its platform appears here at once."),
    h("pre", `mosquitto_pub ${options} -q 1 -t ${topic} \\\n  -m ${reading}`),
    h("p", "Or play a logger's file:"),
    h("pre", `streammon replay FILE.csv --broker ${broker}`),
    h("p.note", "To look around with simulated panels, run ", h("code", "streammon demo"), "."),
    rejects > 0 && h("p.banner.bad", `The monitor has refused ${plural(rejects, "message")}. Its log and the topic ${prefix}/rejects/# say why.`),
  );
}
