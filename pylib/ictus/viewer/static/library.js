/** The list of recordings with their hits, misses and false alarms, and the search of reports. */

import { json } from "./api.js";
import { OUTCOME_INKS } from "./canvas.js";
import { attempt, button, byId, element, typed } from "./dom.js";
import { fetchTallies, openRecording } from "./opening.js";
import { badge } from "./sidebar.js";
import { changed, state } from "./state.js";
import { listedFindings, visit } from "./stepping.js";

const BATCH = 12;
const MOST_ROWS = 400;
/** @type {Record<Outcome, string>} */
const PLURALS = {
  hit: "hits",
  miss: "misses",
  "false alarm": "false alarms",
  "to review": "to review",
  label: "labels",
};

/** @typedef {{number: number, excerpt: string[]}} Match An excerpt's odd parts are the words found. */
/** @type {Match[] | null} */
let matches = null;

/** @param {(outcome: Outcome) => number} countOf */
function badges(countOf) {
  return /** @type {Outcome[]} */ (Object.keys(PLURALS)).flatMap((outcome) => {
    const count = countOf(outcome);
    const text = `${count} ${count > 1 ? PLURALS[outcome] : outcome}`;
    return count ? [badge(text, OUTCOME_INKS[outcome])] : [];
  });
}

/** @param {Match} match */
function recordingRow({ number, excerpt }) {
  const { name } = state.library.recordings[number];
  const { counts = {}, error } = state.tallies[number] ?? {};
  const open = async () => {
    const first = (await openRecording(number)) && listedFindings().at(0);
    if (first) visit(first);
  };

  const row = button("", open, number === state.recording.number ? "row chosen" : "row");
  row.append(
    element("span", {}, name),
    element("span", {}, ...badges((outcome) => counts[outcome] ?? 0)),
  );
  if (error) row.append(element("small", { className: "problem" }, error));
  const parts = excerpt.map((text, k) => (k % 2 ? element("mark", {}, text) : text));
  if (parts.length) row.append(element("small", {}, ...parts));
  return row;
}

export function showRecordings() {
  const all = matches ?? state.library.recordings.map((_, number) => ({ number, excerpt: [] }));
  const around = matches ? 0 : state.recording.number - MOST_ROWS / 2;
  const first = Math.max(0, Math.min(around, all.length - MOST_ROWS));
  const shown = all.slice(first, first + MOST_ROWS);
  const folders = shown.map(({ number }) => state.library.recordings[number].folder);
  const rows = shown.flatMap((match, k) => {
    const isNew = folders[k] !== (folders[k - 1] ?? "");
    return [...(isNew ? [element("h3", {}, `${folders[k]}/`)] : []), recordingRow(match)];
  });
  const remark = all.length
    ? `${shown.length} of ${all.length} are listed; search for others.`
    : "Nothing matches.";
  const remarks = all.length && shown.length === all.length ? [] : [element("p", {}, remark)];
  byId("recording-list").replaceChildren(...rows, ...remarks);
  const sums = badges((kind) =>
    state.tallies.reduce((sum, { counts }) => sum + (counts?.[kind] ?? 0), 0),
  );
  byId("totals").replaceChildren(...sums);
}

export function revealRecording() {
  byId("recording-list").querySelector(".chosen")?.scrollIntoView({ block: "nearest" });
}

async function search() {
  const input = typed("search", HTMLInputElement);
  const query = input.value;
  /** @type {Match[]} */
  const inReports = query.trim() ? await json(`search?${new URLSearchParams({ query })}`) : [];
  if (query !== input.value) return;
  const named = state.library.recordings.flatMap(({ name, folder }, number) => {
    const isNamed = `${folder}/${name}`.toLowerCase().includes(query.trim().toLowerCase());
    return isNamed && !inReports.some((match) => match.number === number)
      ? [{ number, excerpt: [] }]
      : [];
  });
  matches = query.trim() ? [...inReports, ...named] : null;
  changed("tallies");
}

export async function startLibrary() {
  const input = typed("search", HTMLInputElement);
  input.oninput = () => attempt(search);
  input.onkeydown = ({ key }) => {
    if (key !== "Enter") return;
    input.blur();
    byId("recording-list").querySelector("button")?.click();
  };
  for (let first = 0; first < state.library.recordings.length; first += BATCH) {
    await fetchTallies(first, BATCH);
  }
}
