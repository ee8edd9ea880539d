/** Arithmetic on stretches of time. */

/** Far under a sample, and over the rounding of times in a label file. */
export const SLACK = 6e-5;

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

/** @param {Stretch} stretch @returns {Span} */
export function spanOf({ start, stop }) {
  return [start, stop];
}

/** Touching is not enough. @param {Stretch} first @param {Stretch} second */
export function overlap(first, second) {
  return first.start < second.stop - SLACK && second.start < first.stop - SLACK;
}

/** Spans that touch or overlap become one. @param {readonly Span[]} spans */
export function joined(spans) {
  /** @type {Span[]} */
  const united = [];
  for (const [start, stop] of [...spans].sort((a, b) => a[0] - b[0])) {
    const last = united.at(-1);
    if (last && start <= last[1] + SLACK) last[1] = Math.max(last[1], stop);
    else united.push([start, stop]);
  }
  return united;
}

/** What `holes` leave of `spans`. @param {readonly Span[]} spans @param {readonly Span[]} holes */
export function without(spans, holes) {
  /** @type {Span[]} */
  const left = [];
  const ordered = joined(holes);
  for (let [start, stop] of spans) {
    for (const [from, to] of ordered) {
      if (to <= start || from >= stop) continue;
      left.push([start, from]);
      start = to;
    }
    left.push([start, stop]);
  }
  return left.filter(([start, stop]) => stop - start > SLACK);
}

/** @param {readonly Span[]} spans */
export function total(spans) {
  return spans.reduce((sum, [start, stop]) => sum + stop - start, 0);
}
