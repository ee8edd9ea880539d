/** Going from finding to finding, across recordings, and giving verdicts. */

import { toast } from "./dom.js";
import { accepted, rejected } from "./edits.js";
import { currentDetection, findings, isFocused } from "./findings.js";
import { commit } from "./history.js";
import { show } from "./navigation.js";
import { openNearest } from "./opening.js";
import { requireLabels } from "./saving.js";
import { overlap } from "./spans.js";
import { page, select, state } from "./state.js";

export function listedFindings() {
  return findings().filter(({ outcome }) => !state.filter || outcome === state.filter);
}

/** @param {Finding} finding */
export function visit(finding) {
  state.focus = { start: finding.start, stop: finding.stop };
  select(finding.detection ? [] : finding.events);
  show(finding.start, 0.2);
}

/** Whether a recording has, or may have, something to stop at. @param {number} number */
function isPromising(number) {
  const { counts } = state.tallies[number] ?? {};
  return !counts || (state.filter ? counts[state.filter] : Object.values(counts).some(Boolean));
}

/** @param {number} direction */
export async function step(direction) {
  requireLabels();
  const [listed, { focus }] = [listedFindings(), state];
  const here = focus && overlap(focus, page()) ? focus : null;
  const beyond = listed.filter((finding) => {
    if (!here) return direction > 0 ? finding.start >= state.start : finding.start < state.start;
    return (
      !isFocused(finding) &&
      (finding.start - here.start || finding.stop - here.stop) * direction > 0
    );
  });
  let next = beyond.at(direction > 0 ? 0 : -1);
  while (!next && (await openNearest(state.recording.number + direction, direction, isPromising))) {
    next = listedFindings().at(direction > 0 ? 0 : -1);
  }
  if (next) visit(next);
  else toast(`Nothing ${direction > 0 ? "later" : "earlier"} to step to.`);
}

/** @param {"accept" | "reject" | "adjust"} verdict */
export function judge(verdict) {
  const detection = currentDetection();
  if (!detection) throw new Error("There is no detection on this page. Press N for the next one.");
  const edit = (verdict === "reject" ? rejected : accepted)(state.review, detection);
  commit(verdict === "adjust" ? edit : { ...edit, selection: [] });
  state.focus = { start: detection.start, stop: detection.stop };
  if (verdict === "adjust") {
    toast("Drag the edges, or point and press [ for the start and ] for the end.");
    return;
  }
  const waiting = findings().filter(({ outcome }) => outcome === "to review");
  const next = waiting.find(({ start }) => start > detection.start) ?? waiting[0];
  if (next) visit(next);
  const left = waiting.length
    ? `${waiting.length} left to review.`
    : "None is left to review here.";
  toast(`${verdict === "accept" ? "Accepted" : "Rejected"}. ${left}`);
}
