/** Clock times, and the times of samples. */

import { clamp } from "./spans.js";
import { state } from "./state.js";

const DAY = 86400;

/** h:mm:ss. @param {number} seconds */
export function elapsed(seconds, decimals = 0) {
  const scale = 10 ** decimals;
  const cut = (decimals ? Math.round(seconds * scale) : Math.floor(seconds + 1e-6)) / scale;
  const minutes = String(Math.floor(cut / 60) % 60).padStart(2, "0");
  const rest = (cut % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  return `${Math.floor(cut / 3600)}:${minutes}:${rest}`;
}

/** The time of day or, where the file gives none, the time from its start. @param {number} time */
export function clock(time, decimals = 0) {
  const { began } = state.recording;
  if (began === null) return elapsed(time, decimals);
  return elapsed((began + time + 1e-7) % DAY, decimals).replace(/^\d:/, "0$&");
}

/** @param {number} seconds */
export function length(seconds) {
  if (seconds < 100) return `${Number(seconds.toPrecision(3))} s`;
  return seconds < 6000 ? `${(seconds / 60).toFixed(1)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** The times in start..stop at which the clock shows a multiple of `step`.
 * @param {Stretch} stretch @param {number} step
 */
export function ticks({ start, stop }, step) {
  const began = state.recording.began ?? 0;
  const first = Math.ceil((start + began) / step - 1e-9) * step - began;
  return Array.from({ length: Math.floor((stop - first) / step) + 1 }, (_, k) => first + k * step);
}

/** The least round step of at least `seconds`. @param {number} seconds */
export function roundStep(seconds) {
  const steps = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 14400, 21600];
  return steps.find((step) => step >= seconds) ?? DAY * Math.ceil(seconds / DAY);
}

/** From "13:05", "13:05:20" (the next such time of day) or a number of seconds from the start.
 * @param {string} text
 */
export function parseTime(text) {
  if (!/^\s*\d+(:\d+){0,2}([.,]\d+)?\s*s?\s*$/.test(text)) {
    throw new Error("Write a time such as 13:05:20, or seconds from the start.");
  }
  const parts = text.replace(",", ".").split(":").map(Number.parseFloat);
  const { began, end } = state.recording;
  let time = parts[0];
  if (parts.length > 1) {
    time = parts[0] * 3600 + parts[1] * 60 + (parts[2] ?? 0);
    if (began !== null) time = (time - Math.floor(began) + DAY) % DAY;
  }
  if (time >= end) throw new Error(`The recording runs from ${clock(0)} to ${clock(end)}.`);
  return time;
}

/** The time of the nearest sample, or of the end of a run. @param {number} time */
export function onSample(time) {
  const { rate } = state.display;
  const distance = (/** @type {Span} */ run) => Math.max(run[0] - time, time - run[1]);
  const [start, stop] = state.recording.runs.reduce((a, b) => (distance(b) < distance(a) ? b : a));
  return clamp(start + Math.round((time - start) * rate) / rate, start, stop);
}
