/** The whole recording under the page: its events, its trends, and where the page is. */

import { box, GAP, INK, inkOf, OUTCOME_INKS, penFor, REVIEWED, write } from "./canvas.js";
import { byId, typed } from "./dom.js";
import { findings, reviewedTime } from "./findings.js";
import { LEFT, RIGHT_MARGIN } from "./layout.js";
import { show } from "./navigation.js";
import { clamp } from "./spans.js";
import { page, state } from "./state.js";
import { clock, roundStep, ticks } from "./time.js";
import { trendPanels } from "./trend-panels.js";

/** @typedef {import("./trend-panels.js").Panel} Panel */
/** @typedef {import("./trend-panels.js").Strip} Strip */

const SPACING = 3;
const AXIS_HEIGHT = 16;

function plotWidth() {
  return byId("trends").clientWidth - LEFT - RIGHT_MARGIN;
}

/** @param {number} time */
function x(time) {
  return LEFT + (time / state.recording.end) * plotWidth();
}

/** @param {MouseEvent} event */
function timeAt({ clientX }) {
  const across = clientX - byId("trends").getBoundingClientRect().left - LEFT;
  return clamp(across / plotWidth(), 0, 1) * state.recording.end;
}

/** @param {Pen} pen @param {Stretch} stretch @param {string} colour
 * @param {number} top @param {number} height
 */
function bar(pen, { start, stop }, colour, top, height, least = 2) {
  const left = x(start);
  box(pen, colour, left, top, Math.max(least, x(stop) - left), height);
}

/** @type {Panel} */
const OVERVIEW = {
  name: "events",
  height: 20,
  ticks: [],
  draw({ pen, top }) {
    for (const [start, stop] of reviewedTime()) bar(pen, { start, stop }, REVIEWED, top, 3, 1);
    for (const one of findings())
      if (one.detection) bar(pen, one, OUTCOME_INKS[one.outcome], top + 5, 7);
    for (const event of state.review.events) bar(pen, event, inkOf(event.label), top + 13, 7);
    for (const [start] of state.survey?.notes ?? []) box(pen, "#0e8f9e", x(start), top + 15, 1, 5);
  },
};

/** @type {Panel} A thin line for each channel, in the montage's order. */
const UNJUDGED = {
  name: "not judged",
  height: 12,
  ticks: [],
  draw({ pen, top, height }) {
    const { faults, channels } = state.survey ?? { faults: [], channels: [""] };
    const pitch = (height - 1.5) / channels.length;
    for (const fault of faults) {
      bar(
        pen,
        fault,
        "#4b525c",
        top + pitch * channels.indexOf(fault.channel),
        Math.max(1.5, pitch),
        1,
      );
    }
  },
};

/** @param {HTMLCanvasElement} canvas @param {Panel[]} panels @param {number} more height below them */
function drawPanels(canvas, panels, more) {
  const bottom = panels.reduce((sum, panel) => sum + panel.height + SPACING, 0);
  const [width, { gaps }] = [plotWidth(), state.recording];
  const pen = penFor(canvas, byId("trends").clientWidth, bottom + more);
  const across = (/** @type {number} */ time) => LEFT + (time / state.recording.end) * width;
  let top = 0;
  for (const { name, note, height, ticks, draw } of panels) {
    const room = ticks.length ? LEFT - 34 : LEFT;
    write(pen, name, 8, top + height / 2 - (note ? 5 : 0), { ink: INK, width: room });
    if (note) write(pen, note, 8, top + height / 2 + 7, { size: 8, width: room });
    for (const [share, text] of ticks) {
      write(pen, text, LEFT - 4, top + height * (1 - share), { align: "right", size: 9 });
    }
    box(pen, "#f1f3f6", LEFT, top, width, height);
    draw({ pen, x: across, top, height });
    for (const [start, stop] of gaps) bar(pen, { start, stop }, GAP, top, height, 1);
    top += height + SPACING;
  }
  pen.clearRect(LEFT + width, 0, RIGHT_MARGIN, bottom);
  return { pen, bottom };
}

export function drawOverview() {
  drawPanels(typed("overview", HTMLCanvasElement), [OVERVIEW], 0);
}

export function drawTrends() {
  const { survey, recording } = state;
  const canvas = typed("trend-plots", HTMLCanvasElement);
  const { pen, bottom } = drawPanels(canvas, [...trendPanels(), UNJUDGED], AXIS_HEIGHT);
  const step = roundStep((80 * recording.end) / plotWidth());
  for (const time of ticks({ start: 0, stop: recording.end }, step)) {
    box(pen, "#b9bfc8", Math.round(x(time)), bottom - 2, 1, 12);
    if (x(time) < x(recording.end) - 48)
      write(pen, clock(time), x(time) + 4, bottom + 6, { size: 10 });
  }
  if (!survey?.done) write(pen, survey?.progress ?? "reading…", 8, bottom + 6);
  canvas.ariaBusy = `${!survey?.done}`;
}

export function placeWindow() {
  const [left, right] = [x(state.start), x(Math.min(page().stop, state.recording.end))];
  Object.assign(byId("window").style, {
    left: `${left}px`,
    width: `${Math.max(3, right - left)}px`,
  });
}

export function watchTrends() {
  const trends = byId("trends");
  trends.onpointerdown = (event) => {
    trends.setPointerCapture(event.pointerId);
    show(timeAt(event));
  };
  trends.onpointermove = (event) => {
    const time = timeAt(event);
    const reach = state.recording.end / plotWidth();
    const faults = state.survey?.faults.filter(
      (f) => f.start - reach < time && time < f.stop + reach,
    );
    const reasons = new Set(faults?.map((fault) => `${fault.channel} ${fault.reason}`));
    byId("pointer").textContent = [clock(time), ...reasons].join(", ");
    if (trends.hasPointerCapture(event.pointerId)) show(time);
  };
}
