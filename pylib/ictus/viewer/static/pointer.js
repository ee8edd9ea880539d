/** The mouse on the sheet: drawing, selecting, moving and resizing, measuring and scrolling. */

import { attempt, byId } from "./dom.js";
import { created, marked, moved, resized } from "./edits.js";
import { findings } from "./findings.js";
import { commit, preview } from "./history.js";
import { LEFT, laneAt, layout, rowsOf } from "./layout.js";
import { showChannelMenu, showEventMenu } from "./menu.js";
import { goTo } from "./navigation.js";
import { scaleOf, stepGain } from "./settings.js";
import { clamp, overlap, spanOf } from "./spans.js";
import { showSpectrum } from "./spectrum.js";
import { changed, on, page, select, state, WHOLE_HEAD } from "./state.js";
import { clock, onSample } from "./time.js";

/** @typedef {{x: number, y: number, time: number, row: number, lane: string}} Place */
/** @typedef {import("./edits.js").Edit} Edit */

const GRIP_PIXELS = 5;
const SNAP_PIXELS = 6;
const DRAG_PIXELS = 4;
const SCROLL_MS = 40;

/** @type {{from: Place, last: MouseEvent, before: Edit, began: boolean,
 *   move: (to: Place) => void, click: () => void, end: () => void} | null} */
let drag = null;
/** @type {MouseEvent | null} */
let hovering = null;

/** @param {MouseEvent} event @returns {Place} */
function placeOf(event) {
  const [corner, at] = [byId("traces").getBoundingClientRect(), layout()];
  const [x, y] = [event.clientX - corner.left, event.clientY - corner.top];
  return { x, y, time: at.time(clamp(x, LEFT, at.right)), row: at.row(y), lane: laneAt(y) };
}

/** The event at a place, and its edge if that is in reach. @param {Place} place */
function eventAt({ time, row, lane }) {
  const reach = GRIP_PIXELS / layout().perSecond;
  const hits = state.review.events.flatMap((event) => {
    if (time < event.start - reach || time > event.stop + reach) return [];
    const [fromStart, fromStop] = [Math.abs(time - event.start), Math.abs(time - event.stop)];
    const [isInside, isSelected] = [
      event.start < time && time < event.stop,
      state.selection.includes(event),
    ];
    const grip = isInside ? Math.min(reach, (event.stop - event.start) / 4) : reach;
    /** @type {Edge | null} */
    const edge =
      Math.min(fromStart, fromStop) > grip ? null : fromStart < fromStop ? "start" : "stop";
    const isThere =
      event.channel === WHOLE_HEAD
        ? lane === "head" || (lane === "traces" && edge && isSelected)
        : lane === "traces" && rowsOf(event.channel).includes(row);
    return isThere
      ? [{ event, edge, rank: 2 * Number(isSelected && !!edge) + Number(isInside) }]
      : [];
  });
  return hits.sort((a, b) => b.rank - a.rank).at(0);
}

/** How far `times` must shift for one to meet a near edge of another event or a detection.
 * @param {number[]} times @param {readonly Label[]} others
 */
function pull(times, others) {
  const edges = [...others, ...(state.found.detections ?? [])].flatMap(spanOf);
  const shifts = times.flatMap((time) => edges.map((edge) => edge - time));
  const near = shifts.filter((shift) => Math.abs(shift) * layout().perSecond <= SNAP_PIXELS);
  return near.sort((a, b) => Math.abs(a) - Math.abs(b))[0] ?? 0;
}

/** @param {number} time @param {readonly Label[]} others */
function snapped(time, others) {
  return onSample(time + pull([time], others));
}

/** @param {Place} from @param {Review} review @param {boolean} onHead */
function drawing(from, review, onHead) {
  const anchor = snapped(from.time, review.events);
  return (/** @type {Place} */ to) => {
    const rows = state.display.rows.slice(
      Math.min(from.row, to.row),
      Math.max(from.row, to.row) + 1,
    );
    const channels = onHead ? [WHOLE_HEAD] : rows.map((row) => row.channel);
    preview(created(review, channels, anchor, snapped(to.time, review.events)));
  };
}

/** @param {Place} from @param {Review} review @param {Label} held @param {Edge | null} edge */
function reshaping(from, review, held, edge) {
  const group = state.selection.includes(held) ? state.selection : [held];
  const events = edge ? group.filter((event) => event[edge] === held[edge]) : group;
  const others = review.events.filter((event) => !events.includes(event));
  return (/** @type {Place} */ to) => {
    const shift = to.time - from.time;
    if (edge) preview(resized(review, events, edge, snapped(to.time, others)));
    else
      preview(moved(review, events, shift + pull([held.start + shift, held.stop + shift], others)));
  };
}

/** Begun on reviewed time, a drag takes the mark away. @param {Place} from @param {Review} review */
function marking(from, review) {
  const isReviewed = !review.reviewed.some(
    ([start, stop]) => start <= from.time && from.time < stop,
  );
  return (/** @type {Place} */ to) => {
    const [a, b] = [from.time, to.time].map((time) => snapped(time, review.events));
    preview({
      review: marked(review, [Math.min(a, b), Math.max(a, b)], isReviewed),
      selection: [],
    });
  };
}

/** @param {Place} from */
function measuring(from) {
  return (/** @type {Place} */ to) => {
    const [a, b] = [from.time, to.time].map(onSample);
    state.measured = { start: Math.min(a, b), stop: Math.max(a, b), row: from.row };
    changed("selection");
  };
}

/** @param {Place} place @param {Label | undefined} held @param {boolean} adds */
function clicked({ lane, time }, held, adds) {
  const others = adds ? state.selection.filter((event) => event !== held) : [];
  select(held && !(adds && state.selection.includes(held)) ? [...others, held] : others);
  const finding = findings().find((one) => one.detection && one.start <= time && time <= one.stop);
  if (lane === "detector" && finding) state.focus = { start: finding.start, stop: finding.stop };
}

/** @param {PointerEvent} event */
function press(event) {
  const from = placeOf(event);
  if (!state.hasLabels || event.button !== 0 || from.x < LEFT - GRIP_PIXELS) return;
  const { review, selection } = state;
  const [before, hit] = [{ review, selection }, eventAt(from)];
  let move = drawing(from, review, event.shiftKey || from.lane !== "traces");
  let end = () => commit({ review: state.review, selection: state.selection }, before);
  if (from.lane === "reviewed") move = marking(from, review);
  else if (from.lane === "traces" && (event.altKey || state.tool === "spectrum")) {
    [move, end] = [measuring(from), () => attempt(showSpectrum)];
  } else if (hit && !event.shiftKey) move = reshaping(from, review, hit.event, hit.edge);
  const click = () => clicked(from, hit?.event, event.shiftKey || event.ctrlKey || event.metaKey);
  drag = { from, last: event, before, began: false, move, click, end };
  byId("traces").setPointerCapture(event.pointerId);
}

function follow() {
  const place = hovering && placeOf(hovering);
  state.pointerTime = place && place.x >= LEFT ? place.time : null;
  const time = state.pointerTime === null ? null : onSample(state.pointerTime);
  const row = place?.lane === "traces" && state.display.rows[place.row];
  const facts = [
    row && `${row.name} at ${scaleOf(row)}`,
    time !== null && `${clock(time, 3)} (${time.toFixed(3)} s)`,
  ];
  byId("pointer").textContent = facts.filter(Boolean).join(" · ");
  if (drag) {
    const to = placeOf(drag.last);
    const across = (to.time - drag.from.time) * layout().perSecond;
    drag.began ||= Math.hypot(across, to.y - drag.from.y) >= DRAG_PIXELS;
    if (drag.began) drag.move(to);
  } else if (place) {
    const hit = state.tool === "label" ? eventAt(place) : undefined;
    const cursor = hit ? (hit.edge ? "ew-resize" : "grab") : "crosshair";
    byId("traces").style.cursor = place.x < LEFT - GRIP_PIXELS ? "pointer" : cursor;
  }
}

/** Dragging past an edge of the page scrolls it. */
function scrollAlong() {
  if (!drag?.began) return;
  const [{ x }, at] = [placeOf(drag.last), layout()];
  const beyond = x - clamp(x, LEFT, at.right);
  if (beyond < 0 || (beyond > 0 && page().stop < state.recording.end)) {
    goTo(state.start + clamp(beyond, -60, 60) / at.perSecond);
  }
}

export function isDragging() {
  return drag !== null;
}

export function cancelDrag() {
  if (drag?.began) preview(drag.before);
  drag = null;
}

/** @param {MouseEvent} event */
function openMenu(event) {
  event.preventDefault();
  const place = placeOf(event);
  const held = eventAt(place)?.event ?? eventAt({ ...place, lane: "head" })?.event;
  if (place.x < LEFT) {
    if (place.lane === "traces") showChannelMenu(event, place.row);
    return;
  }
  if (!held || !state.selection.includes(held)) select(held ? [held] : []);
  showEventMenu(event, place.row);
}

/** @param {WheelEvent} event */
function wheel(event) {
  const [place, sheet] = [placeOf(event), byId("sheet")];
  const scrollsRows = sheet.scrollHeight > sheet.clientHeight && !event.shiftKey && !event.deltaX;
  if (event.ctrlKey || scrollsRows) return;
  event.preventDefault();
  const pixels = (event.deltaX || event.deltaY) * (event.deltaMode ? 30 : 1);
  if (place.x >= LEFT) goTo(state.start + pixels / layout().perSecond);
  else if (place.lane === "traces") attempt(() => stepGain(state.display.rows[place.row], -pixels));
}

export function watchPointer() {
  const canvas = byId("traces");
  canvas.onpointerdown = press;
  canvas.onpointermove = (event) => {
    hovering = event;
    if (drag) drag.last = event;
    follow();
  };
  canvas.onpointerup = () => {
    const ended = drag;
    drag = null;
    if (ended) (ended.began ? ended.end : ended.click)();
  };
  canvas.onpointercancel = cancelDrag;
  canvas.onpointerleave = () => {
    hovering = null;
    follow();
  };
  canvas.onclick = (event) => placeOf(event).x < LEFT - GRIP_PIXELS && openMenu(event);
  canvas.ondblclick = (event) => {
    const held = eventAt(placeOf(event))?.event;
    if (held) select(state.review.events.filter((e) => e.label === held.label && overlap(e, held)));
  };
  canvas.oncontextmenu = openMenu;
  canvas.addEventListener("wheel", wheel, { passive: false });
  setInterval(scrollAlong, SCROLL_MS);
  on([], () => {
    drag = null;
  });
  on(["view"], follow);
}
