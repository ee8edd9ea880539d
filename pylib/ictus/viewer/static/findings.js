/** The detections set against the labels. A verdict is never stored: it follows from them. */

import { joined, overlap, spanOf, without } from "./spans.js";
import { isSeizure, page, state } from "./state.js";

/** Whether two labels name one kind of event. @param {string} first @param {string} second */
export function alike(first, second) {
  return first === second || (isSeizure(first) && isSeizure(second));
}

/** Whoever marked a seizure has looked at it. */
export function reviewedTime() {
  const { events, reviewed } = state.review;
  return joined([...reviewed, ...events.filter((event) => isSeizure(event.label)).map(spanOf)]);
}

/** Events of one kind that overlap, on any channels, are one finding. */
function groups() {
  /** @type {{start: number, stop: number, label: string, events: Label[]}[]} */
  const found = [];
  /** @type {Map<string, (typeof found)[number]>} */
  const latest = new Map();
  for (const event of [...state.review.events].sort((a, b) => a.start - b.start)) {
    const kind = isSeizure(event.label) ? "seiz" : event.label;
    let group = latest.get(kind);
    if (!group || event.start >= group.stop) {
      group = { start: event.start, stop: event.stop, label: event.label, events: [] };
      latest.set(kind, group);
      found.push(group);
    }
    group.stop = Math.max(group.stop, event.stop);
    group.events.push(event);
  }
  return found;
}

/** @returns {Finding[]} */
function compared() {
  const { detections } = state.found;
  const [labelled, judged] = [groups(), [...reviewedTime(), ...state.recording.gaps]];
  /** @param {Stretch & {label: string}} a @param {Stretch & {label: string}} b */
  const match = (a, b) => overlap(a, b) && alike(a.label, b.label);
  /** @type {Finding[]} */
  const all = (detections ?? []).map((detection) => {
    const events = labelled.filter((group) => match(group, detection)).flatMap((g) => g.events);
    const isJudged = !without([spanOf(detection)], judged).length;
    const outcome = events.length ? "hit" : isJudged ? "false alarm" : "to review";
    return { ...detection, outcome, detection, events };
  });
  for (const group of labelled) {
    if (detections?.some((detection) => match(group, detection))) continue;
    all.push({ ...group, outcome: detections && isSeizure(group.label) ? "miss" : "label" });
  }
  return all.sort((a, b) => a.start - b.start || a.stop - b.stop);
}

let known = { review: {}, found: {}, findings: /** @type {Finding[]} */ ([]) };

/** In order of time. */
export function findings() {
  const { review, found } = state;
  if (known.review !== review || known.found !== found) {
    known = { review, found, findings: compared() };
  }
  return known.findings;
}

/** @param {Stretch} finding */
export function isFocused({ start, stop }) {
  return state.focus?.start === start && state.focus.stop === stop;
}

/** The detection that a verdict would apply to. It is always one on the page. */
export function currentDetection() {
  const visible = findings().filter((finding) => finding.detection && overlap(finding, page()));
  const waiting = visible.find((finding) => finding.outcome === "to review");
  return (visible.find(isFocused) ?? waiting ?? visible[0])?.detection;
}
