/** What the drawings share: colours, a sharp canvas, and text. */

import { isSeizure } from "./state.js";

export const INK = "#1d2733";
export const MUTED = "#66717f";
export const ACCENT = "#1f6fb4";
export const REVIEWED = "#3f9d6b";
export const UNJUDGED = "#8a8f98";
export const GAP = "#dfe2e7";
/** @type {Record<Side, string>} */
export const SIDE_INKS = { left: "#17458f", right: "#9c2a22", middle: INK, other: "#1c6b45" };
/** @type {Record<Outcome, string>} */
export const OUTCOME_INKS = {
  "to review": "#8a4fd0",
  hit: "#2c8a5a",
  miss: "#d1432b",
  "false alarm": "#8a8f98",
  label: "#d97a12",
};
const LABEL_INKS = ["#0e8f9e", "#6a5acd", "#b0489a", "#6b8e23", "#8b6a4a", "#a08a00"];

/** @param {string} label */
export function inkOf(label) {
  if (isSeizure(label)) return OUTCOME_INKS.label;
  const sum = [...label].reduce((value, letter) => value + letter.charCodeAt(0), 0);
  return LABEL_INKS[sum % LABEL_INKS.length];
}

/** A cleared canvas, in CSS pixels.
 * @param {HTMLCanvasElement} canvas @param {number} width @param {number} height
 */
export function penFor(canvas, width, height) {
  const scale = window.devicePixelRatio;
  const size = { width: Math.round(width * scale), height: Math.round(height * scale) };
  if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
  Object.assign(canvas.style, { width: `${width}px`, height: `${height}px` });
  const pen = /** @type {Pen} */ (canvas.getContext("2d"));
  pen.setTransform(scale, 0, 0, scale, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.textBaseline = "middle";
  return pen;
}

/** @param {Pen} pen @param {string} colour
 * @param {number} x @param {number} y @param {number} width @param {number} height
 */
export function box(pen, colour, x, y, width, height) {
  pen.fillStyle = colour;
  pen.fillRect(x, y, width, height);
}

/** Text that is too long for `width` is cut short.
 * @param {Pen} pen @param {string} text @param {number} x @param {number} y
 * @param {{align?: CanvasTextAlign, ink?: string, size?: number, bold?: boolean, width?: number}} style
 */
export function write(pen, text, x, y, style = {}) {
  const { align = "left", ink = MUTED, size = 11, bold = false, width = 400 } = style;
  const font = `${bold ? "600 " : ""}${size}px system-ui, sans-serif`;
  Object.assign(pen, { textAlign: align, fillStyle: ink, font });
  const share = width / pen.measureText(text).width;
  const kept = Math.floor(text.length * share) - 1;
  if (share >= 1 || kept > 1) pen.fillText(share >= 1 ? text : `${text.slice(0, kept)}…`, x, y);
}
