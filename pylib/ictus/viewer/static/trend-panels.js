/** Each trend, as a strip that draws itself between a top and a height. */

import { ACCENT, box, INK, SIDE_INKS } from "./canvas.js";
import { element } from "./dom.js";
import { state } from "./state.js";

/** @typedef {{pen: Pen, x: (time: number) => number, top: number, height: number}} Strip */
/** @typedef {{name: string, note?: string, height: number, ticks: [number, string][],
 *   draw: (strip: Strip) => void}} Panel A tick is a share of the height, and its text. */
/** @typedef {NonNullable<Survey["trends"]>} Trends */

const SHADES = [
  [8, 6, 32],
  [66, 15, 110],
  [147, 38, 103],
  [221, 81, 58],
  [252, 165, 10],
  [252, 255, 190],
];
const HEIGHTS = { score: 26, spectrogram: 36, aeeg: 40, curve: 28 };
const LINE_INKS = [SIDE_INKS.left, SIDE_INKS.right, SIDE_INKS.other, INK];
const PALETTE = Array.from({ length: 256 }, (_, level) => {
  const place = (level / 256) * (SHADES.length - 1);
  const low = Math.floor(place);
  const colour = SHADES[low].map(
    (value, k) => value + (place - low) * (SHADES[low + 1][k] - value),
  );
  return [...colour, level ? 255 : 0];
});

/** Levels from 1 to 255; 0 is no signal. @param {string} text */
function unpack(text) {
  const letters = atob(text);
  return new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at));
}

/** @returns {Panel[]} */
function score() {
  const { scores } = state.found;
  if (!scores) return state.library.hasFound && !state.hasLabels ? [awaited(HEIGHTS.score)] : [];
  const draw = (/** @type {Strip} */ { pen, x, top, height }) => {
    pen.beginPath();
    scores.values.forEach((value, k) => {
      const width = Math.max(value > 0.5 ? 1 : 0, x(scores.step) - x(0));
      pen.rect(x(k * scores.step), top + height * (1 - value), width, height * value);
    });
    pen.fillStyle = ACCENT;
    pen.fill();
  };
  return [
    {
      name: "score",
      height: HEIGHTS.score,
      ticks: [
        [0.15, "0"],
        [0.85, "1"],
      ],
      draw,
    },
  ];
}

/** @param {Trends} trends @returns {Panel[]} */
function spectrograms({ sides, rows, step, top: topHertz, decibels }) {
  return sides.map((side) => ({
    name: `${side.name}, Hz`,
    note: `${decibels[0]} to ${decibels[1]} dB`,
    height: HEIGHTS.spectrogram,
    ticks: [5, 20].map((hertz) => [hertz / topHertz, `${hertz}`]),
    draw({ pen, x, top, height }) {
      const levels = unpack(side.spectrogram);
      const width = levels.length / rows;
      const image = new ImageData(width, rows);
      levels.forEach((level, at) => {
        image.data.set(
          PALETTE[level],
          4 * ((rows - 1 - (at % rows)) * width + Math.floor(at / rows)),
        );
      });
      const canvas = element("canvas", { width, height: rows });
      canvas.getContext("2d")?.putImageData(image, 0, 0);
      pen.drawImage(canvas, x(0), top, x(width * step) - x(0), height);
    },
  }));
}

/** Both sides in one strip, so that an asymmetry shows as colour. @param {Trends} trends
 * @returns {Panel}
 */
function aeeg({ sides, step }) {
  return {
    name: "aEEG, µV",
    note: sides.length > 1 ? "left blue, right red" : "",
    height: HEIGHTS.aeeg,
    ticks: [
      [100 / 254, "10"],
      [200 / 254, "100"],
    ],
    draw({ pen, x, top, height }) {
      const y = (/** @type {number} */ level) => top + height * (1 - (level - 1) / 254);
      for (const level of [101, 201])
        box(pen, "#0000001a", x(0), y(level), x(state.recording.end) - x(0), 1);
      sides.forEach((side, index) => {
        const levels = unpack(side.aeeg);
        pen.beginPath();
        for (let k = 0; 2 * k < levels.length; k++) {
          const [low, high] = [levels[2 * k], levels[2 * k + 1]];
          if (low) pen.rect(x(k * step), y(high), x(step) - x(0), y(low) - y(high) + 1);
        }
        pen.fillStyle = `${LINE_INKS[index]}88`;
        pen.fill();
      });
    },
  };
}

/** @param {string} name @param {Series[]} lines @param {number} step @returns {Panel} */
function curves(name, lines, step, note = "", isLogarithmic = false) {
  const scaled = (/** @type {number} */ value) =>
    isLogarithmic ? Math.log(Math.max(value, 1)) : value;
  const values = lines.flat().filter((value) => value !== null);
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const text = (/** @type {number} */ value) =>
    values.length ? `${Number(value.toPrecision(2))}` : "";
  return {
    name,
    note,
    height: HEIGHTS.curve,
    ticks: [
      [0.15, text(low)],
      [0.85, text(high)],
    ],
    draw({ pen, x, top, height }) {
      const range = scaled(high) - scaled(low) || 1;
      lines.forEach((line, index) => {
        pen.beginPath();
        line.forEach((value, k) => {
          if (value === null) return;
          const y = top + height - 2 - ((scaled(value) - scaled(low)) / range) * (height - 4);
          if ((line[k - 1] ?? null) === null) pen.moveTo(x(k * step), y);
          pen.lineTo(x((k + 0.5) * step), y);
        });
        pen.strokeStyle = LINE_INKS[index % LINE_INKS.length];
        pen.stroke();
      });
    },
  };
}

/** Keeps a trend's place until it comes, so that the page above does not jump.
 * @param {number} height @returns {Panel}
 */
function awaited(height) {
  return { name: "", height, ticks: [], draw: () => undefined };
}

/** Those that the settings ask for, and that there is something to draw for. */
export function trendPanels() {
  const { survey } = state;
  /** @type {Record<string, Panel[]>} */
  const panels = { score: score() };
  if (!survey?.trends && !survey?.done) {
    panels.spectrogram = [awaited(HEIGHTS.spectrogram), awaited(HEIGHTS.spectrogram)];
    panels.aeeg = [awaited(HEIGHTS.aeeg)];
    panels.energy = [awaited(HEIGHTS.curve)];
  } else if (survey.trends) {
    const { trends, energy, plugins } = survey;
    panels.spectrogram = spectrograms(trends);
    panels.aeeg = [aeeg(trends)];
    panels.energy = [curves("energy", energy, trends.step, "µV RMS", true)];
    panels.plugins = Object.entries(plugins).map(([name, lines]) =>
      curves(name, Object.values(lines), trends.step, Object.keys(lines).join(", ")),
    );
  }
  return state.settings.trends.flatMap((name) => panels[name] ?? []);
}
