/** The header, the toolbar and the status line. */

import { askForLabel, relabel } from "./actions.js";
import { attempt, byId, typed } from "./dom.js";
import { steps } from "./history.js";
import { layout } from "./layout.js";
import { isUnsaved, labelFiles } from "./saving.js";
import { apply, PAGE_SECONDS } from "./settings.js";
import { changed, meaningOf, state, WHOLE_HEAD } from "./state.js";
import { clock, elapsed, length } from "./time.js";

/** @type {Record<string, string>} */
const MONTAGE_TITLES = {
  banana: "Double banana",
  referential: "Average",
  tcp20: "TCP, no ears",
  tcp22: "TCP",
  transverse: "Transverse",
  raw: "As recorded",
};
const ANOTHER = "";

const hertz = (/** @type {string | number} */ value) => (value ? `${value} Hz` : "off");

/** @returns {[keyof Settings, (string | number)[], (value: string | number) => string][]} */
function menus() {
  const { montages, sensitivities, described } = state.library;
  return [
    ["montage", [...montages, "raw"], (name) => MONTAGE_TITLES[name] ?? `${name}`],
    [
      "sensitivity",
      [0, ...sensitivities],
      (v) => (v ? `${v} µV/mm` : `${state.display.fitted} µV/mm, auto`),
    ],
    ["page_seconds", PAGE_SECONDS, (value) => `${value} s`],
    ["low_cut", [0, 0.1, 0.3, 0.5, 1, 1.6, 3, 5], hertz],
    ["high_cut", [0, 15, 30, 35, 50, 70, 100], hertz],
    ["notch", [0, 50, 60], hertz],
    ["rhythm", described.rhythm.choices, String],
  ];
}

export function showSettingsInToolbar() {
  for (const [name, choices, titled] of menus()) {
    const current = /** @type {string | number} */ (state.settings[name]);
    const values = choices.includes(current) ? choices : [...choices, current];
    const menu = typed(name, HTMLSelectElement);
    menu.replaceChildren(...values.map((v) => new Option(titled(v), `${v}`, false, v === current)));
    menu.onchange = () => attempt(() => apply({ [name]: values[menu.selectedIndex] }));
  }
  const { rhythm, fir, fir_low, fir_high, detrend, negative_up, pixels_per_mm } = state.settings;
  byId("rhythm").classList.toggle("unusual", rhythm !== "all");
  const facts = [
    `${(layout().perSecond / pixels_per_mm).toFixed(0)} mm/s`,
    negative_up ? "negative up" : "positive up",
    ...(detrend ? [`detrend ${detrend} s`] : []),
    ...(fir === "off" ? [] : [`FIR ${fir} ${fir_low}–${fir_high} Hz`]),
    ...(state.display.name === state.settings.montage ? [] : ["shown as recorded"]),
  ];
  byId("scale").textContent = facts.join(" · ");
  commandButton("trends").ariaPressed = `${state.settings.trends.length > 0}`;
}

/** @param {string} id */
export function commandButton(id) {
  return /** @type {HTMLButtonElement} */ (document.querySelector(`[data-command="${id}"]`));
}

export function showTool() {
  const codes = new Set([...state.library.labels.map(([code]) => code), state.label]);
  const menu = typed("label", HTMLSelectElement);
  const options = [...codes].map(
    (code) => new Option(meaningOf(code), code, false, code === state.label),
  );
  menu.replaceChildren(...options, new Option("another…", ANOTHER));
  menu.onchange = () => {
    changed("tool");
    attempt(() => (menu.value === ANOTHER ? askForLabel() : relabel(menu.value)));
  };
  commandButton("spectrum").ariaPressed = `${state.tool === "spectrum"}`;
  commandButton("play").ariaPressed = `${state.playing}`;
}

export function showHeader() {
  const { name, end, format, patient } = state.recording;
  const facts = [length(end), `${Number(state.display.rate.toFixed(2))} Hz`, format, patient];
  byId("name").textContent = name;
  byId("facts").textContent = facts.filter(Boolean).join(" · ");
}

export function showSaving() {
  const unsaved = isUnsaved();
  document.title = `${unsaved ? "• " : ""}${state.recording.name} – ictus`;
  const status = unsaved ? "Unsaved changes" : "No unsaved changes";
  byId("saved").textContent = state.hasLabels ? status : "Reading the labels…";
  byId("saved").title = `Labels are saved to ${labelFiles().join(" and ")}`;
  commandButton("save").classList.toggle("primary", unsaved);
  commandButton("undo").disabled = !steps.undo.length;
  commandButton("redo").disabled = !steps.redo.length;
}

export function showPosition() {
  const { began, end } = state.recording;
  const day = Math.floor(((began ?? 0) + state.start) / 86400) + 1;
  commandButton("go-to").textContent =
    clock(state.start) + (began !== null && day > 1 ? `, day ${day}` : "");
  byId("position").textContent = `${elapsed(state.start)} of ${elapsed(end)}`;
}

export function showSelection() {
  const { selection, tool } = state;
  let text =
    "Drag across channels to label them, or with Shift the whole head. Press ? for the keys.";
  if (tool === "spectrum") text = "Drag along one channel for its spectrum and band powers.";
  else if (selection.length) {
    const [{ label, channel, start, stop }] = selection;
    const where = channel === WHOLE_HEAD ? "the whole head" : channel;
    const more = selection.length > 1 ? ` and ${selection.length - 1} more` : "";
    const times = `${clock(start, 3)} to ${clock(stop, 3)}, ${(stop - start).toFixed(3)} s`;
    text = `${meaningOf(label)} on ${where}${more}: ${times}`;
  }
  byId("hint").textContent = text;
}
