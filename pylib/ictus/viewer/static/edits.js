/** Changes to events. Each gives new ones, and never lets two on one channel overlap. */

import { alike } from "./findings.js";
import { clamp, joined, overlap, SLACK, spanOf, without } from "./spans.js";
import { state, WHOLE_HEAD } from "./state.js";
import { onSample } from "./time.js";

/** @typedef {{review: Review, selection: readonly Label[]}} Edit */

/** @param {Review} review @param {readonly Label[]} old @param {readonly Label[]} made
 * @returns {Edit}
 */
export function replaced(review, old, made) {
  const events = [...review.events.filter((event) => !old.includes(event)), ...made];
  return { review: { ...review, events }, selection: made };
}

/** The free time around an event, between its neighbours.
 * @param {readonly Label[]} others @param {Label} event @returns {Span}
 */
function room(others, event) {
  let [low, high] = [0, state.recording.end];
  for (const other of others) {
    if (other.channel !== event.channel || other === event) continue;
    if (other.stop <= event.start + SLACK) low = Math.max(low, other.stop);
    else if (other.start >= event.stop - SLACK) high = Math.min(high, other.start);
  }
  return [low, high];
}

/** @param {Review} review @param {string} channel @param {Span} span */
function freeParts(review, channel, span) {
  return without([span], review.events.filter((event) => event.channel === channel).map(spanOf));
}

/** On each channel, the first free stretch on the way from `anchor` to `time`.
 * @param {Review} review @param {string[]} channels @param {number} anchor @param {number} time
 */
export function created(review, channels, anchor, time, label = state.label) {
  const made = [...new Set(channels)].flatMap((channel) => {
    const parts = freeParts(review, channel, [Math.min(anchor, time), Math.max(anchor, time)]);
    const part = parts.at(time > anchor ? 0 : -1);
    return part ? [{ start: part[0], stop: part[1], label, channel, confidence: 1 }] : [];
  });
  return replaced(review, [], made);
}

/** All by the same amount, as far as their neighbours allow.
 * @param {Review} review @param {readonly Label[]} events @param {number} seconds
 */
export function moved(review, events, seconds) {
  const others = review.events.filter((event) => !events.includes(event));
  const rooms = events.map((event) => room(others, event));
  const least = Math.max(...events.map((event, k) => rooms[k][0] - event.start));
  const most = Math.min(...events.map((event, k) => rooms[k][1] - event.stop));
  const { rate } = state.display;
  const shift = clamp(Math.round(seconds * rate) / rate, least, most);
  const made = events.map((event, k) => {
    const [start, stop] = spanOf(event).map((time) => clamp(onSample(time + shift), ...rooms[k]));
    return stop > start || event.stop === event.start ? { ...event, start, stop } : event;
  });
  return replaced(review, events, made);
}

/** @param {Review} review @param {readonly Label[]} events @param {Edge} edge @param {number} time */
export function resized(review, events, edge, time) {
  const sample = 1 / state.display.rate;
  const made = events.map((event) => {
    const [low, high] = room(review.events, event);
    return edge === "start"
      ? { ...event, start: Math.max(low, Math.min(time, onSample(event.stop - sample))) }
      : { ...event, stop: Math.min(high, Math.max(time, onSample(event.start + sample))) };
  });
  return replaced(review, events, made);
}

/** @param {Review} review @param {Span} span @param {boolean} isReviewed @returns {Review} */
export function marked(review, [start, stop], isReviewed) {
  /** @type {Span} */
  const span = [Math.max(0, start), Math.min(stop, state.recording.end)];
  const { reviewed } = review;
  return {
    ...review,
    reviewed: isReviewed ? joined([...reviewed, span]) : without(reviewed, [span]),
  };
}

/** A whole-head event over `stretch`, around whatever is there already.
 * @param {Review} review @param {Stretch} stretch @param {string} label
 */
export function onWholeHead(review, stretch, label) {
  const parts = freeParts(review, WHOLE_HEAD, [onSample(stretch.start), onSample(stretch.stop)]);
  const made = parts.map(([start, stop]) => ({
    start,
    stop,
    label,
    channel: WHOLE_HEAD,
    confidence: 1,
  }));
  if (!made.length) throw new Error("Another whole-head event is in the way; move or delete it.");
  return replaced(review, [], made);
}

/** Labels that already agree with the detection are left as they are.
 * @param {Review} review @param {Label} detection @returns {Edit}
 */
export function accepted(review, detection) {
  const agreeing = review.events.filter(
    (e) => overlap(e, detection) && alike(e.label, detection.label),
  );
  const looked = marked(review, spanOf(detection), true);
  if (agreeing.length) return { review: looked, selection: agreeing };
  return onWholeHead(looked, detection, detection.label);
}

/** The time becomes reviewed, and events of the detection's kind are cut out of it.
 * @param {Review} review @param {Label} detection @returns {Edit}
 */
export function rejected(review, detection) {
  /** @type {Span} */
  const span = [onSample(detection.start), onSample(detection.stop)];
  const events = review.events.flatMap((event) => {
    if (!overlap(event, detection) || !alike(event.label, detection.label)) return [event];
    return without([spanOf(event)], [span]).map(([start, stop]) => ({ ...event, start, stop }));
  });
  return { review: marked({ ...review, events }, spanOf(detection), true), selection: [] };
}
