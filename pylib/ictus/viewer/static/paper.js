/** What lies under the traces: the grid, the clock, gaps, faults, notes, detections and events. */

import {
  ACCENT,
  box,
  GAP,
  INK,
  inkOf,
  OUTCOME_INKS,
  penFor,
  REVIEWED,
  UNJUDGED,
  write,
} from "./canvas.js";
import { typed } from "./dom.js";
import { currentDetection, findings, reviewedTime } from "./findings.js";
import { LANES, LEFT, layout, rowsOf, TOP } from "./layout.js";
import { meaningOf, page, state, WHOLE_HEAD } from "./state.js";
import { clock, roundStep, ticks } from "./time.js";

/** @typedef {import("./layout.js").Layout} Layout */

/** @param {Stretch} stretch */
function isVisible({ start, stop }) {
  return start <= page().stop && stop >= page().start;
}

/** Fill a stretch, however short, and return its left edge and its width on the page.
 * @param {Pen} pen @param {Layout} at @param {Stretch} stretch @param {string} colour
 * @param {number} top @param {number} height
 */
function shade(pen, at, { start, stop }, colour, top, height) {
  const left = Math.max(LEFT, at.x(start));
  const width = Math.max(Math.min(at.right, at.x(stop)) - left, start < page().start ? 0 : 1.5);
  if (isVisible({ start, stop })) box(pen, colour, left, top, width, height);
  return [left, width];
}

/** @param {Pen} pen @param {Layout} at */
function drawGrid(pen, at) {
  box(pen, "#fffefa", LEFT, TOP, at.right - LEFT, at.height - TOP);
  /** @param {number} step @param {string} colour @param {number} top */
  const lines = (step, colour, top) => {
    for (const time of ticks(page(), step))
      box(pen, colour, Math.round(at.x(time)), top, 1, at.height);
  };
  if (at.perSecond > 60) lines(0.2, "#f4f1e6", TOP);
  lines(roundStep(6 / at.perSecond), "#d9d6c8", TOP);
  for (const time of ticks(page(), roundStep(72 / at.perSecond))) {
    box(pen, "#b9bfc8", Math.round(at.x(time)), 4, 1, 14);
    if (at.x(time) < at.right - 50) write(pen, clock(time), at.x(time) + 4, 10, { ink: INK });
  }
  const names = { reviewed: "reviewed", detector: "detector", head: "whole head" };
  for (const lane of /** @type {const} */ (["reviewed", "detector", "head"])) {
    const { top, height } = LANES[lane];
    box(pen, "#f1f3f6", LEFT, top, at.right - LEFT, height);
    write(pen, names[lane], LEFT - 8, top + height / 2, { align: "right", size: 10 });
  }
}

/** @param {Pen} pen @param {Layout} at */
function drawAbsences(pen, at) {
  const { gaps, end } = state.recording;
  for (const [start, stop] of [...gaps, [end, Number.POSITIVE_INFINITY]]) {
    if (!isVisible({ start, stop })) continue;
    const [left, width] = shade(pen, at, { start, stop }, GAP, LANES.reviewed.top, at.height);
    const text = start === end ? "end of the recording" : `no signal until ${clock(stop)}`;
    write(pen, text, left + width / 2, TOP + 16, { align: "center", width: width - 6 });
  }
  for (const fault of state.survey?.faults.filter(isVisible) ?? []) {
    for (const row of rowsOf(fault.channel)) {
      const top = at.y(row) - at.pitch / 2;
      const [left, width] = shade(pen, at, fault, `${UNJUDGED}30`, top, at.pitch);
      write(pen, fault.reason, left + 3, top + 5, { size: 9, width });
    }
  }
}

/** @param {Pen} pen @param {Layout} at */
function drawDetections(pen, at) {
  const [{ top, height }, current] = [LANES.detector, currentDetection()];
  for (const finding of findings().filter((one) => one.detection && isVisible(one))) {
    const [ink, isCurrent] = [OUTCOME_INKS[finding.outcome], finding.detection === current];
    if (finding.outcome === "to review") shade(pen, at, finding, `${ink}10`, TOP, at.height);
    const [left, width] = shade(pen, at, finding, isCurrent ? ink : `${ink}99`, top, height);
    const text = `${meaningOf(finding.label)}: ${finding.outcome}`;
    write(pen, text, left + 5, top + height / 2 + 1, { ink: "#fff", size: 10, width: width - 8 });
  }
}

/** @param {Pen} pen @param {Layout} at @param {Label} event */
function drawEvent(pen, at, event) {
  const [ink, isSelected] = [inkOf(event.label), state.selection.includes(event)];
  /** @param {number} top @param {number} height */
  const edges = (top, height) => {
    for (const x of [at.x(event.start), at.x(event.stop)].filter(
      (x) => x >= LEFT && x <= at.right,
    )) {
      box(pen, isSelected ? ACCENT : ink, x - 1, top, isSelected ? 2.5 : 1.5, height);
    }
  };
  const { top, height } = LANES.head;
  if (event.channel === WHOLE_HEAD) {
    shade(pen, at, event, `${ink}${isSelected ? "22" : "14"}`, TOP, at.height);
    const [left, width] = shade(pen, at, event, isSelected ? ACCENT : ink, top, height);
    const style = { ink: "#fff", bold: true, width: width - 8 };
    write(pen, meaningOf(event.label), left + 5, top + height / 2 + 1, style);
    edges(top, at.height);
    return;
  }
  const rows = rowsOf(event.channel);
  if (!rows.length) shade(pen, at, event, ink, top + height - 3, 3); // not in this montage
  for (const row of rows) {
    const above = at.y(row) - at.pitch / 2;
    const tint = isSelected ? `${ACCENT}38` : `${ink}38`;
    const [left, width] = shade(pen, at, event, tint, above + 0.5, at.pitch - 1);
    write(pen, event.label, left + 4, above + 6, { ink, size: 9, bold: true, width: width - 6 });
    edges(above + 0.5, at.pitch - 1);
  }
}

/** @param {Pen} pen @param {Layout} at */
function drawNotes(pen, at) {
  const notes =
    state.survey?.notes.filter(([time]) => isVisible({ start: time, stop: time })) ?? [];
  notes.slice(0, 100).forEach(([time, text], index) => {
    const y = TOP + 8 + 13 * (index % 4);
    box(pen, "#0e8f9e", at.x(time), TOP, 1, at.height);
    write(pen, text, at.x(time) + 4, y, { ink: "#0a6a75", bold: true, width: 260 });
  });
}

export function drawPaper() {
  const at = layout();
  const pen = penFor(typed("paper", HTMLCanvasElement), at.width, at.height);
  drawGrid(pen, at);
  for (const [start, stop] of reviewedTime()) {
    shade(pen, at, { start, stop }, REVIEWED, LANES.reviewed.top + 3, LANES.reviewed.height - 6);
  }
  drawAbsences(pen, at);
  drawDetections(pen, at);
  for (const event of state.review.events.filter(isVisible)) drawEvent(pen, at, event);
  drawNotes(pen, at);
  const { measured } = state;
  if (measured) shade(pen, at, measured, "#f2c20055", at.y(measured.row) - at.pitch / 2, at.pitch);
}
