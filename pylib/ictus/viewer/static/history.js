/** Undo and redo. */

import { keepDraft, requireLabels } from "./saving.js";
import { changed, select, state } from "./state.js";

/** @typedef {import("./edits.js").Edit} Edit */
/** @typedef {Edit & {start: number}} Step */

/** @type {{undo: Step[], redo: Step[]}} */
export const steps = { undo: [], redo: [] };

export function forgetSteps() {
  Object.assign(steps, { undo: [], redo: [] });
}

/** Show an edit that is still being dragged. @param {Edit} edit */
export function preview({ review, selection }) {
  state.review = review;
  select(selection);
  changed("review");
}

/** @param {Edit} edit @param {Edit} before */
export function commit(edit, before = { review: state.review, selection: state.selection }) {
  requireLabels();
  if (JSON.stringify(edit.review) !== JSON.stringify(before.review)) {
    steps.undo.push({ ...before, start: state.start });
    steps.redo = [];
  }
  preview(edit);
  keepDraft();
}

/** The page goes back to where the change was made, so that it is seen. @param {"undo" | "redo"} way */
export function retrace(way) {
  const step = steps[way].pop();
  if (!step) return;
  const { review, selection } = state;
  steps[way === "undo" ? "redo" : "undo"].push({ review, selection, start: step.start });
  state.start = step.start;
  changed("view");
  preview(step);
  keepDraft();
}
