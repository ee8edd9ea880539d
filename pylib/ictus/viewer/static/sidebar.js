/** The side panel's tabs, and those for this recording: its findings, reports and notes. */

import { inkOf, OUTCOME_INKS } from "./canvas.js";
import { button, byId, element } from "./dom.js";
import { currentDetection, findings, isFocused, reviewedTime } from "./findings.js";
import { show } from "./navigation.js";
import { total, without } from "./spans.js";
import { changed, meaningOf, state, WHOLE_HEAD } from "./state.js";
import { listedFindings, visit } from "./stepping.js";
import { clock, length } from "./time.js";
import { commandButton } from "./toolbar.js";

const MOST_ROWS = 300; // around the place that the reader is at

/** @param {string} name */
export function showTab(name) {
  for (const tab of ["findings", "recordings", "notes"]) {
    byId(`${tab}-tab`).ariaSelected = `${tab === name}`;
    byId(`${tab}-tab`).onclick = () => showTab(tab);
    byId(tab).hidden = tab !== name;
  }
  byId(name).querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
}

/** @param {string} text @param {string} ink */
export function badge(text, ink) {
  const made = element("span", { className: "badge" }, text);
  made.style.setProperty("--ink", ink);
  return made;
}

/** @param {Finding} finding */
function findingRow(finding) {
  const { outcome, label, start, stop, events, detection } = finding;
  const channels = new Set(events.map((event) => event.channel));
  const where = channels.has(WHOLE_HEAD) || detection ? [] : [...channels];
  const facts = [
    meaningOf(label),
    length(stop - start),
    where.length > 2 ? `${where.length} channels` : where,
  ];
  const row = button("", () => visit(finding), isFocused(finding) ? "row chosen" : "row");
  row.append(element("b", {}, clock(start)));
  row.append(
    outcome === "label" ? badge(label, inkOf(label)) : badge(outcome, OUTCOME_INKS[outcome]),
  );
  row.append(element("small", {}, facts.flat().join(", ")));
  return row;
}

function filters() {
  const outcomes = /** @type {Outcome[]} */ (Object.keys(OUTCOME_INKS));
  return [null, ...outcomes].flatMap((outcome) => {
    const count = findings().filter((finding) => !outcome || finding.outcome === outcome).length;
    const isElsewhere = outcome && state.tallies.some((tally) => tally.counts?.[outcome]);
    if (outcome && !count && !isElsewhere && outcome !== state.filter) return [];
    const chip = button(`${outcome ?? "all"} ${count}`, () => {
      state.filter = outcome;
      changed("selection");
    });
    chip.ariaPressed = `${state.filter === outcome}`;
    return [chip];
  });
}

export function showFindings() {
  const [listed, { found, recording }] = [listedFindings(), state];
  const here = listed.findLastIndex(({ start }) => start <= (state.focus?.start ?? state.start));
  const first = Math.max(0, Math.min(here - MOST_ROWS / 2, listed.length - MOST_ROWS));
  const rows = listed.slice(first, first + MOST_ROWS).map(findingRow);
  const remark = rows.length
    ? `${rows.length} of ${listed.length} are listed.`
    : "Nothing here yet.";
  const remarks = rows.length && rows.length === listed.length ? [] : [element("p", {}, remark)];
  byId("finding-list").replaceChildren(...rows, ...remarks);
  rows.find((row) => row.matches(".chosen"))?.scrollIntoView({ block: "nearest" });
  byId("filters").replaceChildren(...filters());

  const detect = commandButton("detect");
  Object.assign(detect, {
    hidden: !state.hasLabels || !!found.detections,
    disabled: found.running,
  });
  detect.textContent = found.running ? "The detector is running…" : "Run the detector";
  byId("verdicts").hidden = !found.detections;
  byId("detector-problem").textContent = found.error ?? "";

  const signal = total(recording.runs);
  const reviewed = signal - total(without(recording.runs, reviewedTime()));
  byId("reviewed-share").textContent = `${Math.floor((100 * reviewed) / signal + 1e-6)} % reviewed`;
  byId("reviewed-bar").style.width = `${(100 * reviewed) / signal}%`;
}

export function enableVerdicts() {
  for (const id of ["accept", "reject", "adjust"]) commandButton(id).disabled = !currentDetection();
}

export function showNotes() {
  const { recording, display, survey, labelNotices } = state;
  const warnings = new Set([...labelNotices, ...display.notices, ...(survey?.warnings ?? [])]);
  const notes = (survey?.notes ?? []).slice(0, 10 * MOST_ROWS).map(([time, text]) => {
    const row = button("", () => show(time), "row");
    row.append(element("b", {}, clock(Math.max(0, time))), element("small", {}, text));
    return row;
  });
  const parts = [
    ...[...warnings].map((text) => element("p", { className: "warning" }, text)),
    ...recording.reports.flatMap(({ name, text }) => [
      element("h3", {}, name),
      element("pre", {}, text),
    ]),
    ...(notes.length ? [element("h3", {}, "Notes in the recording"), ...notes] : []),
  ];
  const nothing = element("p", {}, "This recording has no warnings, reports or notes.");
  byId("note-list").replaceChildren(...(parts.length ? parts : [nothing]));
  byId("note-count").textContent =
    `${warnings.size + recording.reports.length + notes.length || ""}`;
}
