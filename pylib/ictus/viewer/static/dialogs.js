/** The dialogs for settings, montages, printing and going to a time. */

import { json, pathOf, request, spelt } from "./api.js";
import { button, download, element, field, showDialog, toast } from "./dom.js";
import { goTo } from "./navigation.js";
import { followSurvey } from "./opening.js";
import { apply, sensitivity } from "./settings.js";
import { state } from "./state.js";
import { clock, parseTime } from "./time.js";

/** @type {Record<string, (keyof Settings)[]>} */
const SECTIONS = {
  Display: ["sensitivity", "page_seconds", "pixels_per_mm", "negative_up", "other_signals"],
  Filters: ["low_cut", "high_cut", "notch", "detrend", "rhythm"],
  "Custom FIR": ["fir", "fir_low", "fir_high", "fir_taps", "fir_window"],
  Trends: ["trends", "spectrogram_range"],
};

/** A control for one setting, and how to read it. @param {keyof Settings} name */
function controlFor(name) {
  const [value, { choices }] = [state.settings[name], state.library.described[name]];
  if (typeof value === "boolean") {
    const control = element("input", { name, type: "checkbox", checked: value });
    return { control, read: () => control.checked };
  }
  if (name === "trends") {
    const boxes = state.library.defaults.trends.map((value) =>
      element("input", { type: "checkbox", value, checked: state.settings.trends.includes(value) }),
    );
    const labels = boxes.map((box) => element("label", {}, box, box.value));
    const read = () => boxes.filter((box) => box.checked).map((box) => box.value);
    return { control: element("span", { className: "choices" }, ...labels), read };
  }
  const options = choices.map((choice) => new Option(choice, choice, false, choice === value));
  const control = choices.length
    ? element("select", { name }, ...options)
    : element("input", { name, value: `${value}` });
  const read = () => {
    if (Array.isArray(value)) return (control.value.match(/[^\s,]+/g) ?? []).map(Number);
    return typeof value === "number" ? Number(control.value.replace(",", ".")) : control.value;
  };
  return { control, read };
}

export function showSettings() {
  /** @type {[string, () => unknown][]} */
  const readers = [];
  const sections = Object.entries(SECTIONS).map(([title, names]) => {
    const fields = names.map((name) => {
      const [{ control, read }, { help }] = [controlFor(name), state.library.described[name]];
      readers.push([name, read]);
      return name === "trends" ? control : field(help[0].toUpperCase() + help.slice(1), control);
    });
    return element("fieldset", {}, element("legend", {}, title), ...fields);
  });
  /** @param {Partial<Settings>} settings */
  const use = async (
    settings = Object.fromEntries(readers.map(([name, read]) => [name, read()])),
  ) => {
    await apply(settings, true);
    followSurvey();
  };
  showDialog("Settings", [element("div", { className: "columns" }, ...sections)], {
    Apply: () => use(),
    "Apply and keep": async () => {
      await use();
      toast(`Kept in ${(await json("settings", "PUT", spelt(state.settings))).path}`);
    },
    Reset: () => use(state.library.defaults),
  });
}

export async function showMontageEditor() {
  const { montage } = state.settings;
  /** @type {{channels: string[], electrodes: string[]}} */
  const { channels, electrodes } = await json(pathOf("montage"));
  const name = element("input", { name: "name", value: `my_${montage.replace(/^my_/, "")}` });
  const text = element("textarea", { name: "channels", rows: 16, value: channels.join("\n") });
  let first = "";
  const hint = element("p", { className: "muted" }, "Click two electrodes to add their pair.");
  const pick = (/** @type {string} */ electrode) => {
    if (first)
      text.value =
        `${text.value.trimEnd()}\n${first === electrode ? first : `${first}-${electrode}`}`.trim();
    first = first ? "" : electrode;
    hint.textContent = first
      ? `${first} minus which? Itself, for the average.`
      : "Added. Click two more.";
    text.scrollTop = text.scrollHeight;
  };
  const buttons = electrodes.map((electrode) => button(electrode, () => pick(electrode)));
  const help =
    "One channel a line, from the top of the page down: a pair such as FP1-F7, or an electrode such as CZ against the average.";
  const side = element("div", {}, field("Name", name), element("p", { className: "muted" }, help));
  side.append(element("div", { className: "electrodes" }, ...buttons), hint);
  side.append(button("Clear the list", () => Object.assign(text, { value: "" })));
  showDialog("Montage editor", [element("div", { className: "columns montage" }, text, side)], {
    "Save and show": async () => {
      const saved = await json("montages", "PUT", { name: name.value.trim(), text: text.value });
      state.library.montages = saved.montages;
      await apply({ montage: name.value.trim() });
      toast(`Saved. In a recipe's conf/prepare.conf, it is --montage=${saved.path}`);
    },
  });
}

export function showPrint() {
  const from = element("input", { name: "start", value: `${Number(state.start.toFixed(3))}` });
  const seconds = element("input", { name: "seconds", value: `${state.settings.page_seconds}` });
  const fields = [
    field("From (seconds, or a time such as 13:05:20)", from),
    field("Seconds", seconds),
  ];
  showDialog("Print to PDF", fields, {
    "Make the PDF": async () => {
      const start = parseTime(from.value);
      const path = pathOf(
        "pdf",
        { start, seconds: Number(seconds.value) },
        { ...state.settings, sensitivity: sensitivity() },
      );
      const pdf = await (await request(path, "POST", { review: state.review })).blob();
      download(pdf, `${state.recording.name}_${Math.floor(start)}s.pdf`);
    },
  });
}

export function showGoTo() {
  const input = element("input", { name: "time", placeholder: clock(state.start) });
  const fields = [field("A time such as 13:05:20, or seconds from the start", input)];
  showDialog("Go to", fields, { Go: () => goTo(parseTime(input.value)) });
}
