/** The spectrum and the band powers of the measured stretch. */

import { json, pathOf } from "./api.js";
import { box, INK, penFor, write } from "./canvas.js";
import { byId, element, typed } from "./dom.js";
import { layout } from "./layout.js";
import { changed, state } from "./state.js";
import { clock, length } from "./time.js";

const [WIDTH, HEIGHT, LEFT, BOTTOM] = [340, 150, 40, 132];
const TOP_HZ = 40;
const RANGE_DB = 50;
const BAND_TINTS = ["#dbe7f6", "#dcf0e3", "#fdf0cf", "#f8dfdc"];

/** @param {number} value */
function short(value) {
  return `${Number(value.toPrecision(3))}`;
}

/** @param {Spectrum} spectrum */
function draw({ hertz, density, bands }) {
  const pen = penFor(typed("spectrum-plot", HTMLCanvasElement), WIDTH, HEIGHT);
  const decibels = density.map((value) => 10 * Math.log10(value + 1e-12));
  const top = 10 * Math.ceil(Math.max(...decibels) / 10);
  const x = (/** @type {number} */ at) => LEFT + (at / TOP_HZ) * (WIDTH - LEFT - 14);
  const y = (/** @type {number} */ level) =>
    8 + Math.min(1, (top - level) / RANGE_DB) * (BOTTOM - 8);
  bands.forEach(({ low, high }, k) => {
    box(pen, BAND_TINTS[k], x(low), 8, x(high) - x(low), BOTTOM - 8);
  });
  for (let level = top; level >= top - RANGE_DB; level -= 10) {
    box(pen, "#0000001a", LEFT, y(level), x(TOP_HZ) - LEFT, 1);
    write(pen, `${level}${level === top ? " dB" : ""}`, LEFT - 4, y(level), {
      align: "right",
      size: 10,
    });
  }
  for (const at of [0, 4, 8, 13, 20, 30, TOP_HZ]) {
    write(pen, at === TOP_HZ ? `${at} Hz` : `${at}`, x(at), BOTTOM + 10, {
      align: "center",
      size: 10,
    });
  }
  pen.beginPath();
  hertz.forEach((at, k) => {
    if (at <= TOP_HZ) pen.lineTo(x(at), y(decibels[k]));
  });
  Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 });
  pen.stroke();
}

export async function showSpectrum() {
  const { measured } = state;
  if (!measured) return;
  changed("selection");
  /** @type {Spectrum} */
  const spectrum = await json(pathOf("spectrum", measured));
  if (measured !== state.measured) return;
  const { name, unit } = state.display.rows[measured.row];
  const { hertz, density, bands, swing } = spectrum;
  const all = bands.reduce((sum, band) => sum + band.power, 0) || 1;
  const peak = hertz[density.indexOf(Math.max(...density))];
  const seconds = length(measured.stop - measured.start);
  byId("spectrum-title").textContent = `${name}, ${seconds} from ${clock(measured.start)}`;
  byId("spectrum-facts").textContent =
    `Peak at ${short(peak)} Hz; ${short(swing)} ${unit} peak to peak; unfiltered.`;
  byId("spectrum-bands").replaceChildren(
    ...bands.map(({ name, low, high, power }) => {
      const share = `${Math.round((100 * power) / all)} %`;
      const cells = [name, `${low}–${high} Hz`, `${short(power)} ${unit}²`, share];
      return element("tr", {}, ...cells.map((text) => element("td", {}, text)));
    }),
  );
  draw(spectrum);
  const at = layout();
  byId("spectrum").classList.toggle(
    "left",
    at.x((measured.start + measured.stop) / 2) > at.width / 2,
  );
  byId("spectrum").hidden = false;
}

export function hideStaleSpectrum() {
  if (!state.measured) byId("spectrum").hidden = true;
}
