/** Every command once: the keys, the buttons and the help are all made from this table. */

import * as actions from "./actions.js";
import { showGoTo, showMontageEditor, showPrint, showSettings } from "./dialogs.js";
import { attempt, byId, element, showDialog, typed } from "./dom.js";
import { retrace } from "./history.js";
import { closeMenu, LABEL_KEYS } from "./menu.js";
import { goTo, show, togglePlay, turnPage } from "./navigation.js";
import { openNearest, runDetector, save } from "./opening.js";
import { cancelDrag, isDragging } from "./pointer.js";
import { apply, fitPage, PAGE_SECONDS, sensitivity, stepped } from "./settings.js";
import { spanOf } from "./spans.js";
import { changed, page, select, state } from "./state.js";
import { judge, step } from "./stepping.js";
import { commandButton } from "./toolbar.js";

const MOUSE = [
  ["Drag on the traces", "an event on the channels crossed"],
  ["Shift-drag", "a whole-head event"],
  ["Drag an event or its edge", "move or resize it"],
  ["Shift-click, double-click", "select more, or all alongside"],
  ["Right-click", "relabel, delete and more"],
  ["Drag in the reviewed strip", "mark or unmark time"],
  ["Alt-drag", "the spectrum of a stretch"],
  ["Click a channel's name", "its gain"],
  ["Click a trend", "go there"],
];
/** @type {Record<string, string>} */
const KEY_NAMES = { ArrowRight: "→", ArrowLeft: "←", ArrowUp: "↑", ArrowDown: "↓", " ": "Space" };

/** @param {string} id @param {string[]} keys @param {string} title @param {() => unknown} run */
function command(id, keys, title, run) {
  return { id, keys, title, run };
}

/** @param {number} direction */
function stepSensitivity(direction) {
  return apply({ sensitivity: stepped(state.library.sensitivities, sensitivity(), direction) });
}

/** @param {number} direction */
function stepPageSeconds(direction) {
  return apply({ page_seconds: stepped(PAGE_SECONDS, state.settings.page_seconds, direction) });
}

/** @param {number} direction */
function stepRecording(direction) {
  return openNearest(state.recording.number + direction, direction);
}

function nextMontage() {
  const names = [...state.library.montages, "raw"];
  return apply({ montage: names[(names.indexOf(state.settings.montage) + 1) % names.length] });
}

function toggleTool() {
  state.tool = state.tool === "label" ? "spectrum" : "label";
  changed("tool");
}

function toggleTrends() {
  return apply({ trends: state.settings.trends.length ? [] : state.library.defaults.trends });
}

function toggleSidebar() {
  commandButton("sidebar").ariaPressed = `${!byId("side").toggleAttribute("hidden")}`;
}

function dismiss() {
  closeMenu();
  cancelDrag();
  state.measured = null;
  select([]);
}

const playSpeed = () => Number(typed("speed", HTMLSelectElement).value);

/** @returns {Record<string, Command[]>} */
function table() {
  const labels = state.library.labels.slice(0, LABEL_KEYS);
  return {
    Reading: [
      command("next-page", ["ArrowRight", "PageDown"], "Next page", () => turnPage(1)),
      command("previous-page", ["ArrowLeft", "PageUp"], "Previous page", () => turnPage(-1)),
      command("forward", ["Shift+ArrowRight"], "One second on", () => goTo(state.start + 1)),
      command("back", ["Shift+ArrowLeft"], "One second back", () => goTo(state.start - 1)),
      command("first-page", ["Home"], "First page", () => goTo(0)),
      command("last-page", ["End"], "Last page", () => show(state.recording.end)),
      command("go-to", ["G"], "Go to a time", showGoTo),
      command("play", [" "], "Play or pause", () => togglePlay(playSpeed)),
      command("larger", ["ArrowUp"], "Larger traces", () => stepSensitivity(-1)),
      command("smaller", ["ArrowDown"], "Smaller traces", () => stepSensitivity(1)),
      command("fit", ["S"], "Fit the sensitivity to this page", fitPage),
      command("zoom-in", ["+", "="], "Fewer seconds on a page", () => stepPageSeconds(-1)),
      command("zoom-out", ["-"], "More seconds on a page", () => stepPageSeconds(1)),
      command("next-montage", ["V"], "Next montage", nextMontage),
      command("spectrum", ["F"], "Dragging measures a spectrum", toggleTool),
      command("trends", ["T"], "Show or hide the trends", toggleTrends),
      command("sidebar", ["B"], "Show or hide the side panel", toggleSidebar),
    ],
    Reviewing: [
      command("next", ["N"], "Next finding", () => step(1)),
      command("previous", ["P"], "Previous finding", () => step(-1)),
      command("accept", ["A"], "Accept the detection", () => judge("accept")),
      command("reject", ["R"], "Reject the detection", () => judge("reject")),
      command("adjust", ["E"], "Accept it and edit its edges", () => judge("adjust")),
      command("mark", ["M"], "Mark the page reviewed, and turn it", actions.markPageAndTurn),
      command("unmark", ["U"], "Mark the page not reviewed", () =>
        actions.mark(spanOf(page()), false),
      ),
      command("mark-all", [], "Mark it all reviewed", () => actions.markAll()),
      command("detect", [], "Apply the model to this recording", runDetector),
      command("next-recording", ["J"], "Next recording", () => stepRecording(1)),
      command("previous-recording", ["K"], "Previous recording", () => stepRecording(-1)),
      command("save", ["Ctrl+S"], "Save the labels", save),
      command("print", ["Ctrl+P"], "Print to PDF", showPrint),
      command("settings", [], "Settings, and more filters", showSettings),
      command("edit-montage", [], "Edit the montage", showMontageEditor),
      command("help", ["?", "F1"], "Keys and mouse", showHelp),
    ],
    Editing: [
      command("start-here", ["["], "Start at the pointer, or begin an event", () =>
        actions.setEdge("start"),
      ),
      command("stop-here", ["]"], "End at the pointer", () => actions.setEdge("stop")),
      command("earlier", [","], "One sample earlier", () => actions.nudge(-1)),
      command("later", ["."], "One sample later", () => actions.nudge(1)),
      command("whole-head", ["W"], "Make it whole-head", actions.widenToWholeHead),
      command("delete", ["Delete", "Backspace"], "Delete", actions.remove),
      command("select-all", ["Ctrl+A"], "Select the page's events", () =>
        select(actions.eventsOnPage()),
      ),
      command("dismiss", ["Escape"], "Select nothing", dismiss),
      command("undo", ["Ctrl+Z"], "Undo", () => retrace("undo")),
      command("redo", ["Ctrl+Y", "Ctrl+Shift+Z"], "Redo", () => retrace("redo")),
    ],
    Labels: [
      ...labels.map(([code, meaning], k) =>
        command(code, [`${k + 1}`], meaning, () => actions.relabel(code)),
      ),
      command("other-label", ["0"], "another label", actions.askForLabel),
    ],
  };
}

/** @param {string} key */
function keyName(key) {
  return key.replace(/Arrow\w+| /, (name) => KEY_NAMES[name]);
}

function showHelp() {
  /** @param {string} title @param {(Node | string)[][]} rows */
  const section = (title, rows) => {
    const lines = rows.map((cells) =>
      element("tr", {}, ...cells.map((cell) => element("td", {}, cell))),
    );
    return element("section", {}, element("h3", {}, title), element("table", {}, ...lines));
  };
  const keyed = Object.entries(table()).map(([title, commands]) => {
    const bound = commands.filter(({ keys }) => keys.length);
    return section(
      title,
      bound.map(({ keys, title }) => [element("kbd", {}, keyName(keys[0])), title]),
    );
  });
  showDialog("Keys and mouse", [
    element("div", { className: "help" }, ...keyed, section("Mouse", MOUSE)),
  ]);
}

/** A key as the table spells it. Shift and AltGr are part of a symbol. @param {KeyboardEvent} event */
function spelling({ key, ctrlKey, metaKey, shiftKey, altKey }) {
  const hasControl = (ctrlKey || metaKey) && !altKey;
  const hasShift = shiftKey && (key.length > 1 || hasControl);
  const name = key.length > 1 ? key : key.toUpperCase();
  const hasAlt = altKey && /^\w+$/.test(key);
  return `${hasControl ? "Ctrl+" : ""}${hasAlt ? "Alt+" : ""}${hasShift ? "Shift+" : ""}${name}`;
}

export function bindCommands() {
  const commands = Object.values(table()).flat();
  const duringDrag = ["next-page", "previous-page", "forward", "back", "dismiss"];
  for (const { id, keys, title, run } of commands) {
    for (const control of document.querySelectorAll(`button[data-command="${id}"]`)) {
      control.setAttribute("title", keys.length ? `${title} (${keyName(keys[0])})` : title);
      if (!control.textContent?.trim()) control.setAttribute("aria-label", title);
      control.addEventListener("click", () => attempt(run));
    }
  }
  document.addEventListener("keydown", (event) => {
    const found = commands.find(({ keys }) => keys.includes(spelling(event)));
    const focused = document.activeElement;
    const isTyping = focused?.matches("input, textarea") && found?.id !== "save";
    const isPressing = event.key === " " && focused?.matches("button:focus-visible");
    if (!found || isTyping || isPressing || document.querySelector("dialog[open]")) return;
    event.preventDefault();
    closeMenu();
    // A held key must not give a verdict on a detection that nobody has seen.
    if (event.repeat && ["accept", "reject"].includes(found.id)) return;
    if (!isDragging() || duringDrag.includes(found.id)) attempt(found.run);
  });
  // A clicked button does not keep the focus, or the space bar would press it again.
  document.addEventListener("mousedown", (event) => {
    const target = event.target instanceof Element ? event.target : null;
    if (!target?.closest("#menu")) closeMenu();
    if (!target?.closest("button") || target.closest("dialog")) return;
    event.preventDefault();
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
  });
}
