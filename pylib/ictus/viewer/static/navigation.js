/** Moving through the recording. */

import { clamp } from "./spans.js";
import { changed, page, state } from "./state.js";

function lastStart() {
  const seconds = state.settings.page_seconds;
  const { end } = state.recording;
  return end <= seconds ? 0 : end - Math.min(seconds, 1) / 2;
}

/** @param {number} start */
export function goTo(start) {
  state.start = clamp(start, 0, lastStart());
  changed("view");
}

/** Put `time` at this share of the page's width, with the page on a whole second.
 * @param {number} time
 */
export function show(time, share = 0.5) {
  const seconds = state.settings.page_seconds;
  const start = Math.min(time - share * seconds, Math.ceil(state.recording.end - seconds));
  goTo(seconds > 2 ? Math.round(start) : start);
}

/** A page that would hold no signal is passed over. @param {number} direction */
export function turnPage(direction) {
  const seconds = state.settings.page_seconds;
  if (direction > 0 && page().stop >= state.recording.end) return;
  const start = state.start + direction * seconds;
  const gap = state.recording.gaps.find(([from, to]) => from <= start && start + seconds <= to);
  if (!gap) goTo(start);
  else goTo(direction > 0 ? Math.floor(gap[1] - seconds / 10) : Math.ceil(gap[0] - seconds * 0.9));
}

/** @param {() => number} speed seconds of EEG in a second */
export function togglePlay(speed) {
  state.playing = !state.playing;
  changed("tool");
  let before = performance.now();
  const advance = () => {
    if (!state.playing) return;
    const now = performance.now();
    const gap = state.recording.gaps.find(([from, to]) => from < state.start && page().stop < to);
    // A hidden tab gets no frames; it must not leap over EEG when it returns.
    const passed = (Math.min(now - before, 250) / 1000) * speed();
    if (page().stop >= state.recording.end) togglePlay(speed);
    else goTo(gap ? gap[1] - state.settings.page_seconds * 0.99 : state.start + passed);
    before = now;
    frame = requestAnimationFrame(advance);
  };
  cancelAnimationFrame(frame);
  frame = requestAnimationFrame(advance);
}

let frame = 0;
