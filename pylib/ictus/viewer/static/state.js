/** Everything that the page shows. Whoever changes it names the topic, and listeners redraw. */

/**
 * @typedef {"recording" | "view" | "settings" | "display" | "signal" | "review" | "selection"
 *   | "survey" | "found" | "tallies" | "tool" | "size" | "saving"} Topic
 */

export const WHOLE_HEAD = "TERM";

export const state = {
  library: /** @type {Library} */ ({}),
  settings: /** @type {Settings} */ ({}),
  tallies: /** @type {Tally[]} */ ([]),
  recording: /** @type {Recording} */ ({ number: -1, end: 1 }),
  display: /** @type {Display} */ ({ name: "", rows: [], rate: 1, fitted: 10, notices: [] }),
  survey: /** @type {Survey | null} */ (null),
  found: /** @type {Found} */ ({ running: false }),
  review: /** @type {Review} */ ({ events: [], reviewed: [] }),
  /** False until they have been read. Nothing can be edited before. */
  hasLabels: false,
  labelNotices: /** @type {string[]} */ ([]),
  /** The time at the page's left edge. */
  start: 0,
  playing: false,
  selection: /** @type {readonly Label[]} */ ([]),
  /** The finding that stepping has reached, and the kind that it stops at. */
  focus: /** @type {Stretch | null} */ (null),
  filter: /** @type {Outcome | null} */ (null),
  tool: /** @type {"label" | "spectrum"} */ ("label"),
  /** What a new event is called. */
  label: "seiz",
  measured: /** @type {(Stretch & {row: number}) | null} */ (null),
  pointerTime: /** @type {number | null} */ (null),
};

/** @type {[Topic[], () => void][]} */
const listeners = [];
/** @type {Set<Topic>} */
let pending = new Set();

/** @param {Topic[]} topics @param {() => void} listener */
export function on(topics, listener) {
  listeners.push([topics, listener]);
}

/** Listeners run once a frame, however much has changed. @param {Topic[]} topics */
export function changed(...topics) {
  if (!pending.size) requestAnimationFrame(notify);
  for (const topic of topics) pending.add(topic);
}

function notify() {
  const topics = pending;
  pending = new Set();
  if (state.recording.number < 0) return;
  for (const [wanted, listener] of listeners) {
    if (topics.has("recording") || wanted.some((topic) => topics.has(topic))) listener();
  }
}

/** @returns {Stretch} */
export function page() {
  return { start: state.start, stop: state.start + state.settings.page_seconds };
}

/** @param {string} label */
export function isSeizure(label) {
  return state.library.seizureLabels.includes(label) || label.startsWith("sz_");
}

/** @param {string} label */
export function meaningOf(label) {
  return state.library.labels.find(([code]) => code === label)?.[1] ?? label;
}

/** @param {readonly Label[]} events */
export function select(events) {
  state.selection = events;
  changed("selection");
}
