/** The traces, their names and the scale. */

import { box, INK, penFor, SIDE_INKS, write } from "./canvas.js";
import { typed } from "./dom.js";
import { LEFT, layout, TOP } from "./layout.js";
import { gainOf, scaleOf, sensitivity, sensitivityOf } from "./settings.js";
import { visibleTraces } from "./signal.js";
import { page, state } from "./state.js";

/** @typedef {import("./layout.js").Layout} Layout */

/** The part of a trace that is on the page. @param {Trace} trace @returns {Trace} */
function onPage(trace) {
  const { start, stop } = page();
  const first = Math.max(0, Math.floor((start - trace.start) / trace.step));
  const last = Math.max(first, Math.ceil((stop - trace.start) / trace.step) + 1);
  return {
    ...trace,
    start: trace.start + first * trace.step,
    values: trace.values.subarray(first, last),
  };
}

/** @param {Trace[]} traces */
function mean(traces) {
  const sum = traces.reduce((all, { values }) => values.reduce((a, b) => a + b, all), 0);
  return sum / traces.reduce((count, { values }) => count + values.length, 0);
}

/** @param {Pen} pen @param {Layout} at @param {number} number @param {Trace[]} traces */
function drawRow(pen, at, number, traces) {
  const row = state.display.rows[number];
  const down = state.settings.negative_up && row.side !== "other" ? 1 : -1;
  const scale = (down * state.settings.pixels_per_mm) / sensitivityOf(row);
  const zero = at.y(number) - (traces[0]?.offset ? mean(traces) * scale : 0);
  pen.strokeStyle = SIDE_INKS[row.side];
  for (const { start, step, values } of traces) {
    const [left, across] = [at.x(start), step * at.perSecond];
    pen.beginPath();
    for (let k = 0; k < values.length; k++) pen.lineTo(left + k * across, zero + values[k] * scale);
    if (values.length === 1) pen.lineTo(left + across, zero + values[0] * scale);
    pen.stroke();
  }
}

/** @param {Pen} pen @param {Layout} at */
function drawNames(pen, at) {
  state.display.rows.forEach((row, number) => {
    const [y, gain] = [at.y(number), gainOf(row)];
    const hasRoom = at.pitch >= 21 && row.sensitivity !== null;
    const name = gain === 1 || hasRoom ? row.name : `${row.name} ×${gain}`;
    const ink = SIDE_INKS[row.side];
    write(pen, name, LEFT - 8, y - (hasRoom ? 4 : 0), {
      align: "right",
      ink,
      size: 12,
      width: 100,
    });
    if (!hasRoom) return;
    write(pen, scaleOf(row), LEFT - 8, y + 7, { align: "right", size: 9, width: 100 });
  });
}

/** Ten millimetres, in the margin, where it hides no EEG. @param {Pen} pen @param {Layout} at */
function drawScale(pen, at) {
  const [bottom, height] = [at.height - 12, Math.round(10 * state.settings.pixels_per_mm)];
  box(pen, INK, at.right + 3, bottom - height, 2, height);
  pen.translate(at.right + 14, bottom - height / 2);
  pen.rotate(-Math.PI / 2);
  const text = `${Number((10 * sensitivity()).toPrecision(3))} µV`;
  write(pen, text, 0, 0, { align: "center", ink: INK });
}

export function drawTraces() {
  const [canvas, at] = [typed("traces", HTMLCanvasElement), layout()];
  const pen = penFor(canvas, at.width, at.height);
  const { traces, isComplete } = visibleTraces((at.right - LEFT) * window.devicePixelRatio);
  pen.save();
  pen.beginPath();
  pen.rect(LEFT, TOP - 1, at.right - LEFT, at.height - TOP);
  pen.clip();
  // Browsers draw a line of one device pixel many times faster than a wider one.
  pen.lineWidth = 1 / window.devicePixelRatio;
  state.display.rows.forEach((_, row) => {
    drawRow(pen, at, row, traces.filter((trace) => trace.row === row).map(onPage));
  });
  pen.restore();
  drawNames(pen, at);
  drawScale(pen, at);
  canvas.ariaBusy = `${!isComplete}`;
  if (isComplete) canvas.dispatchEvent(new CustomEvent("drawn", { detail: state.start }));
}
