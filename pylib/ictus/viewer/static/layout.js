/** Where times and rows are on the sheet of EEG. */

import { byId } from "./dom.js";
import { clamp } from "./spans.js";
import { state } from "./state.js";

export const LEFT = 112;
export const RIGHT_MARGIN = 22;
/** The strips above the traces, as top and height. */
export const LANES = {
  clock: { top: 0, height: 18 },
  reviewed: { top: 18, height: 12 },
  detector: { top: 31, height: 16 },
  head: { top: 48, height: 20 },
};
export const TOP = 70;
const LEAST_PITCH = 17;
const MARGIN = 10; // above the first row and below the last

export function layout() {
  const { clientWidth: width, clientHeight } = byId("sheet");
  const { start, settings, display } = state;
  const count = Math.max(1, display.rows.length);
  const pitch = Math.max(LEAST_PITCH, (clientHeight - TOP - 2 * MARGIN - 1) / count);
  const right = width - RIGHT_MARGIN;
  const perSecond = (right - LEFT) / settings.page_seconds;
  return {
    width,
    height: Math.floor(TOP + pitch * count + 2 * MARGIN),
    right,
    pitch,
    perSecond,
    /** @param {number} time */
    x: (time) => LEFT + (time - start) * perSecond,
    /** @param {number} x */
    time: (x) => start + (x - LEFT) / perSecond,
    /** The baseline. @param {number} row */
    y: (row) => TOP + MARGIN + (row + 0.5) * pitch,
    /** @param {number} y */
    row: (y) => clamp(Math.floor((y - TOP - MARGIN) / pitch), 0, count - 1),
  };
}

/** @typedef {ReturnType<typeof layout>} Layout */

/** @param {number} y */
export function laneAt(y) {
  if (y >= TOP) return "traces";
  const names = /** @type {(keyof typeof LANES)[]} */ (Object.keys(LANES));
  return names.findLast((name) => y >= LANES[name].top) ?? "clock";
}

/** The rows that show a channel, whichever way round its pair is. @param {string} channel */
export function rowsOf(channel) {
  const turned = channel.split("-").reverse().join("-");
  const names = state.display.rows.map((row) => row.channel);
  const wanted = names.includes(channel) ? channel : turned;
  return names.flatMap((name, row) => (name === wanted ? [row] : []));
}
