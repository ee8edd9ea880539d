/** Opening a recording, and following the work that the server does on it in the background. */

import { json, pathOf, Refusal } from "./api.js";
import { attempt, banner, button, byId, toast } from "./dom.js";
import { commit, forgetSteps } from "./history.js";
import { goTo } from "./navigation.js";
import { adopt, fetchLabels, labelFiles, letGo, resumeDraft, saveLabels } from "./saving.js";
import { changed, state } from "./state.js";

const POLL_MS = 500;
const PATIENCE_MS = 1500;
let latest = 0;

/** Resolves when the page is on the screen, or when it is plain that it will take a while. */
function firstDrawing() {
  return new Promise((resolve) => {
    byId("traces").addEventListener("drawn", resolve, { once: true });
    setTimeout(resolve, PATIENCE_MS);
  });
}

/** The EEG comes first: finding the labels means a search of all the recording's notes.
 * @param {Recording} recording
 */
async function loadLabels(recording) {
  await firstDrawing();
  const [labels, found] = await Promise.all([
    fetchLabels(recording.number),
    json(`recordings/${recording.number}/found`),
  ]);
  if (recording !== state.recording) return false;
  Object.assign(state, { found, review: labels.review, hasLabels: true });
  adopt(labels);
  const draft = resumeDraft(labels);
  if (draft) {
    commit({ review: draft, selection: [] });
    toast("Your unsaved work is back. Undo returns to the saved labels.");
  }
  changed("review", "found");
  followSurvey();
  if (found.running) followDetector();
  return true;
}

/** @param {number} number @returns {Promise<boolean>} false if another was asked for meanwhile */
export async function openRecording(number, start = 0) {
  const own = ++latest;
  /** @type {Recording} */
  const recording = await json(`recordings/${number}`);
  const display = await json(pathOf("rows", {}, state.settings, recording));
  if (own !== latest) return false;
  Object.assign(state, { recording, display, survey: null, found: { running: false } });
  Object.assign(state, { hasLabels: false, review: { events: [], reviewed: [] }, selection: [] });
  Object.assign(state, { focus: null, measured: null, playing: false });
  forgetSteps();
  letGo();
  banner("conflict", "");
  goTo(start);
  changed("recording");
  return loadLabels(recording);
}

/** Open the first recording that can be read, from number `first` on. The others are named.
 * @param {number} first @param {number} direction @param {(number: number) => unknown} isWanted
 */
export async function openNearest(first, direction, isWanted = () => true, start = 0) {
  for (let number = first; state.library.recordings[number]; number += direction) {
    try {
      if (isWanted(number)) return await openRecording(number, number === first ? start : 0);
    } catch (error) {
      if (!(error instanceof Refusal && error.status === 400)) throw error;
      state.tallies[number] = { error: error.message };
      toast(error.message, true);
      changed("tallies");
    }
  }
  return false;
}

/** Ask again and again, until `take` says that it is done or another recording is opened.
 * @template Answer
 * @param {() => string} path @param {(answer: Answer) => boolean} take
 */
function follow(path, take) {
  const { recording } = state;
  const ask = async () => {
    const answer = recording === state.recording && (await json(path()));
    if (recording === state.recording && !take(answer)) setTimeout(() => attempt(ask), POLL_MS);
  };
  attempt(ask);
}

export function followSurvey() {
  follow(
    () => pathOf("survey"),
    (/** @type {Survey} */ survey) => {
      state.survey = survey;
      changed("survey");
      return survey.done;
    },
  );
}

function followDetector() {
  follow(
    () => `recordings/${state.recording.number}/found`,
    (/** @type {Found} */ found) => {
      state.found = found;
      changed("found");
      if (!found.running) attempt(() => fetchTallies(state.recording.number, 1));
      return !found.running;
    },
  );
}

export async function runDetector() {
  await json(`recordings/${state.recording.number}/found`, "POST", {});
  followDetector();
}

/** @param {number} first @param {number} count */
export async function fetchTallies(first, count) {
  if (!state.library.isFolder) return;
  /** @type {Tally[]} */
  const tallies = await json(`tallies?first=${first}&count=${count}`);
  tallies.forEach((tally, k) => {
    if (!state.tallies[first + k]?.error || count === 1) state.tallies[first + k] = tally;
  });
  changed("tallies");
}

async function loadTheirs() {
  const { recording } = state;
  const labels = await fetchLabels(recording.number);
  if (recording !== state.recording) return;
  adopt(labels);
  commit({ review: labels.review, selection: [] });
  banner("conflict", "");
  toast("These are the labels on disk. Undo brings yours back, and saving then replaces them.");
}

export async function save() {
  const { number } = state.recording;
  if (await saveLabels()) {
    toast(`Saved ${labelFiles().join(" and ")}`);
    await fetchTallies(number, 1);
    return;
  }
  const text =
    "Not saved: someone else has changed the labels on disk. Your work is kept as a draft.";
  banner("conflict", text, button("Look at their version", loadTheirs));
}
