/** What a key, a button or the menu does to the selected events. */

import { element, field, showDialog, toast } from "./dom.js";
import { created, marked, moved, onWholeHead, replaced, resized } from "./edits.js";
import { findings } from "./findings.js";
import { commit } from "./history.js";
import { turnPage } from "./navigation.js";
import { overlap, spanOf } from "./spans.js";
import { changed, page, state, WHOLE_HEAD } from "./state.js";
import { onSample } from "./time.js";

/** A key must not change what the reader has paged away from and cannot see. */
function visibleSelection() {
  const isSeen = state.selection.some((e) => e.start <= page().stop && e.stop >= page().start);
  return isSeen ? state.selection : [];
}

function selected() {
  if (!visibleSelection().length) throw new Error("Click an event on this page first.");
  return state.selection;
}

/** Name the selected events, and those drawn from now on. @param {string} label */
export function relabel(label) {
  const events = visibleSelection();
  state.label = label;
  changed("tool");
  if (events.length)
    commit(
      replaced(
        state.review,
        events,
        events.map((e) => ({ ...e, label })),
      ),
    );
}

export function askForLabel() {
  const input = element("input", { name: "label", maxLength: 60 });
  showDialog("Another label", [field("The label", input)], {
    "Use it": () => {
      const label = input.value.trim().toLowerCase().replace(/\s+/g, " ");
      if (!/^[^=+@-]/.test(label))
        throw new Error("A label cannot be empty or begin with = + - or @.");
      if (["bckg", "background", "unreviewed", "not reviewed"].includes(label)) {
        throw new Error("Background needs no label: mark the time as reviewed.");
      }
      relabel(label === "seizure" ? "seiz" : label);
    },
  });
}

export function remove() {
  commit(replaced(state.review, selected(), []));
}

/** @param {number} samples */
export function nudge(samples) {
  commit(moved(state.review, selected(), samples / state.display.rate));
}

/** Bring an edge to the pointer, pages away if need be. With nothing selected, [ begins an event.
 * @param {Edge} edge
 */
export function setEdge(edge) {
  if (state.pointerTime === null) throw new Error("Point at the EEG, then press the key.");
  const time = onSample(state.pointerTime);
  const events = state.selection.filter((e) => (edge === "start" ? time < e.stop : time > e.start));
  if (events.length) commit(resized(state.review, events, edge, time));
  else if (edge === "start") commit(created(state.review, [WHOLE_HEAD], time, onSample(time + 1)));
  else throw new Error("Select an event that starts before the pointer, or press [ to begin one.");
}

export function widenToWholeHead() {
  const events = selected().filter((event) => event.channel !== WHOLE_HEAD);
  if (!events.length) return;
  const start = Math.min(...events.map((event) => event.start));
  const stop = Math.max(...events.map((event) => event.stop));
  commit(onWholeHead(replaced(state.review, events, []).review, { start, stop }, events[0].label));
}

export function eventsOnPage() {
  return state.review.events.filter((event) => overlap(event, page()));
}

/** @param {Span} span @param {boolean} isReviewed */
export function mark(span, isReviewed) {
  commit({ review: marked(state.review, span, isReviewed), selection: state.selection });
}

export function markAll() {
  const waiting = findings().filter(({ outcome }) => outcome === "to review").length;
  mark([0, state.recording.end], true);
  if (waiting) toast(`This also rejects the detections that were left to review: ${waiting}.`);
}

export function markPageAndTurn() {
  mark(spanOf(page()), true);
  turnPage(1);
}
