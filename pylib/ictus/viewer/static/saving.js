/** Saving the labels, and a draft after every edit so that nothing depends on this tab. */

import { json, Refusal, request } from "./api.js";
import { banner, messageOf } from "./dom.js";
import { changed, state } from "./state.js";

const RETRY_MS = 3000;

/** The open recording's labels as they are on disk. */
let stored = { number: -1, key: "", version: "", text: "", files: /** @type {string[]} */ ([]) };
/** Requests go one at a time, so that an older draft never lands on a newer one. */
let turn = Promise.resolve();
let retryTimer = 0;

/** The same text for the same labels, in any order. @param {Review} review */
function textOf({ events, reviewed }) {
  const rows = events.map(
    (event) => `${event.start} ${event.stop} ${event.channel} ${event.label}`,
  );
  return JSON.stringify([rows.sort(), reviewed]);
}

export function isUnsaved() {
  return state.hasLabels && textOf(state.review) !== stored.text;
}

export function requireLabels() {
  if (!state.hasLabels) throw new Error("The labels have not been read yet.");
}

export function labelFiles() {
  return stored.files;
}

/** @param {number} number @returns {Promise<StoredLabels>} */
export async function fetchLabels(number) {
  await turn;
  return json(`recordings/${number}/labels`);
}

/** Another recording is being opened; what is still on its way keeps the old `stored`. */
export function letGo() {
  stored = { ...stored };
  clearTimeout(retryTimer);
}

/** Take `labels` as what is on disk. @param {StoredLabels} labels */
export function adopt(labels) {
  const { key, version, files, review, notices, alert } = labels;
  stored = { number: state.recording.number, key, version, files, text: textOf(review) };
  state.labelNotices = notices;
  banner("labels", alert);
  changed("saving");
}

/** Unsaved work from an earlier visit. It stays tied to the version that it was made from.
 * @param {StoredLabels} labels
 */
export function resumeDraft(labels) {
  /** @type {Draft | null} */
  const draft = JSON.parse(localStorage.getItem(labels.key) ?? "null") ?? labels.draft;
  if (!draft || textOf(draft.review) === stored.text) return null;
  stored.version = draft.version;
  return draft.review;
}

export function keepDraft() {
  const own = stored;
  const draft = { review: state.review, version: own.version };
  const [method, text] = [isUnsaved() ? "PUT" : "DELETE", JSON.stringify(draft)];
  localStorage.setItem(own.key, text); // until the server has it
  clearTimeout(retryTimer);
  turn = turn.then(async () => {
    if (localStorage.getItem(own.key) !== text) return; // a newer one is waiting
    try {
      await request(`recordings/${own.number}/draft`, method, draft);
      if (localStorage.getItem(own.key) === text) localStorage.removeItem(own.key);
      banner("draft", "");
    } catch (error) {
      const cure = `Open the recording again on port ${location.port} to get them back.`;
      banner("draft", `${messageOf(error)} Your last edits are kept in this browser. ${cure}`);
      if (own === stored) retryTimer = setTimeout(keepDraft, RETRY_MS);
    }
  });
}

/** @returns {Promise<boolean>} false if someone else has changed the file */
export async function saveLabels() {
  requireLabels();
  const [own, { review }] = [stored, state];
  const saving = turn.then(async () => {
    const draft = { review, version: own.version };
    const { version, files } = await json(`recordings/${own.number}/labels`, "PUT", draft);
    Object.assign(own, { version, files, text: textOf(review) });
    if (own === stored) keepDraft();
    changed("saving");
  });
  turn = saving.catch(() => undefined);
  try {
    await saving;
    return true;
  } catch (error) {
    if (error instanceof Refusal && error.status === 409) return false;
    throw error;
  }
}
