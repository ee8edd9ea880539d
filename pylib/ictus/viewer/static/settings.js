/** Changing how the EEG is shown. The server checks whatever can be wrong. */

import { json, pathOf } from "./api.js";
import { goTo } from "./navigation.js";
import { changed, page, state } from "./state.js";

export const PAGE_SECONDS = [1, 2, 5, 10, 15, 20, 30, 60, 120, 300];
const GAINS = [0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100];
/** These leave the samples as they are, so they need no request. */
export const DRAWING_ONLY = ["sensitivity", "gains", "negative_up", "trends", "pixels_per_mm"];

let turn = Promise.resolve();

/** Changes apply in the order asked. @param {Partial<Settings>} changes */
export function apply(changes, check = false) {
  const applied = turn.then(async () => {
    const settings = { ...state.settings, ...changes };
    const isLocal = Object.keys(changes).every((name) => DRAWING_ONLY.includes(name));
    if (check || !isLocal) {
      const { recording } = state;
      const display = await json(pathOf("rows", {}, settings));
      if (recording !== state.recording) return;
      if (settings.montage !== state.settings.montage) state.measured = null;
      state.display = display;
      changed("display");
    }
    state.settings = settings;
    goTo(state.start);
  });
  turn = applied.catch(() => undefined).then(() => changed("settings"));
  return applied;
}

/** The next of `choices` above or below `value`.
 * @param {number[]} choices @param {number} value @param {number} direction
 */
export function stepped(choices, value, direction) {
  const beyond = choices.filter((choice) => (choice - value) * direction > 0);
  return beyond.at(direction > 0 ? 0 : -1) ?? value;
}

/** @param {Row} row */
function gainPrefix(row) {
  return `${encodeURIComponent(row.name)}:`;
}

/** @param {Row} row */
export function gainOf(row) {
  const entry = state.settings.gains.find((gain) => gain.startsWith(gainPrefix(row)));
  return entry ? Number(entry.slice(gainPrefix(row).length)) : 1;
}

/** @param {Row} row @param {number} direction up, down, or 0 to reset */
export function stepGain(row, direction) {
  const gain = direction ? stepped(GAINS, gainOf(row), direction) : 1;
  const others = state.settings.gains.filter((entry) => !entry.startsWith(gainPrefix(row)));
  return apply({ gains: gain === 1 ? others : [...others, gainPrefix(row) + gain] });
}

/** Of the EEG, in µV/mm. */
export function sensitivity() {
  return state.settings.sensitivity || state.display.fitted;
}

export async function fitPage() {
  return apply(await json(pathOf("fit", page())));
}

/** In the row's unit a millimetre. @param {Row} row */
export function sensitivityOf(row) {
  return (row.sensitivity ?? sensitivity()) / gainOf(row);
}

/** @param {Row} row */
export function scaleOf(row) {
  return `${Number(sensitivityOf(row).toPrecision(3))} ${row.unit}/mm`;
}
