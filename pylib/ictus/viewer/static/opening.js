/** Opening a recording, and following the work that the server does on it in the background. */

import { json, pathOf } from "./api.js";
import { attempt, banner, button, toast } from "./dom.js";
import { commit, forgetSteps } from "./history.js";
import { goTo } from "./navigation.js";
import { adopt, fetchLabels, labelFiles, resumeDraft, saveLabels } from "./saving.js";
import { changed, state } from "./state.js";

const POLL_MS = 500;
let latest = 0;

/** @param {number} number @returns {Promise<boolean>} false if another was asked for meanwhile */
export async function openRecording(number, start = 0) {
  const own = ++latest;
  /** @type {Recording} */
  const recording = await json(`recordings/${number}`);
  const [display, labels, found] = await Promise.all([
    json(pathOf("rows", {}, state.settings, recording)),
    fetchLabels(number),
    json(`recordings/${number}/found`),
  ]);
  if (own !== latest) return false;
  Object.assign(state, { recording, display, found, review: labels.review, survey: null });
  Object.assign(state, { selection: [], focus: null, measured: null, playing: false });
  forgetSteps();
  adopt(labels);
  banner("conflict", "");
  const draft = resumeDraft(labels);
  if (draft) {
    commit({ review: draft, selection: [] });
    toast("Your unsaved work is back. Undo returns to the saved labels.");
  }
  goTo(start);
  changed("recording");
  if (found.running) followDetector();
  return true;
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
  /** @type {Tally[]} */
  const tallies = await json(`tallies?first=${first}&count=${count}`);
  tallies.forEach((tally, k) => {
    state.tallies[first + k] = tally;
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
