/** The context menus. */

import { askForLabel, mark, relabel, remove, widenToWholeHead } from "./actions.js";
import { button, byId, element } from "./dom.js";
import { currentDetection } from "./findings.js";
import { gainOf, stepGain } from "./settings.js";
import { spanOf } from "./spans.js";
import { showSpectrum } from "./spectrum.js";
import { page, state } from "./state.js";
import { judge } from "./stepping.js";

export const LABEL_KEYS = 9;

/** @param {string} text @param {string} key @param {() => unknown} action */
function item(text, key, action) {
  const made = button(text, () => {
    closeMenu();
    return action();
  });
  made.role = "menuitem";
  if (key) made.append(element("kbd", {}, key));
  return made;
}

export function closeMenu() {
  byId("menu").hidden = true;
}

/** @param {MouseEvent} event @param {HTMLElement[][]} sections */
function showMenu({ clientX, clientY }, sections) {
  const menu = byId("menu");
  const filled = sections.filter((items) => items.length);
  menu.replaceChildren(...filled.map((items) => element("div", {}, ...items)));
  menu.hidden = false;
  menu.style.left = `${Math.min(clientX, innerWidth - menu.offsetWidth - 4)}px`;
  menu.style.top = `${Math.max(4, Math.min(clientY, innerHeight - menu.offsetHeight - 4))}px`;
}

/** @param {Stretch} stretch @param {number} row */
function measure({ start, stop }, row) {
  state.measured = { start, stop, row };
  return showSpectrum();
}

/** @param {MouseEvent} event @param {number} row */
export function showEventMenu(event, row) {
  const held = state.selection.at(0);
  const { name } = state.display.rows[row];
  const labels = state.library.labels
    .slice(0, LABEL_KEYS)
    .map(([code, meaning], k) => item(meaning, `${k + 1}`, () => relabel(code)));
  const verdicts = [
    item("Accept the detection", "A", () => judge("accept")),
    item("Reject the detection", "R", () => judge("reject")),
  ];
  const changes = [
    item("Make it whole-head", "W", widenToWholeHead),
    item("Delete", "Del", remove),
  ];
  showMenu(event, [
    held ? [...labels, item("Another label…", "0", askForLabel)] : [],
    held ? changes : [],
    currentDetection() ? verdicts : [],
    [
      item(`Spectrum of this ${held ? "event" : "page"} on ${name}`, "", () =>
        measure(held ?? page(), row),
      ),
    ],
    [
      item("Mark this page reviewed", "", () => mark(spanOf(page()), true)),
      item("Mark this page not reviewed", "U", () => mark(spanOf(page()), false)),
    ],
  ]);
}

/** @param {MouseEvent} event @param {number} number */
export function showChannelMenu(event, number) {
  const row = state.display.rows[number];
  showMenu(event, [
    [
      item(`Make ${row.name} larger`, "", () => stepGain(row, 1)),
      item(`Make ${row.name} smaller`, "", () => stepGain(row, -1)),
      ...(gainOf(row) === 1 ? [] : [item("Reset its gain", "", () => stepGain(row, 0))]),
    ],
    [item("Spectrum of this page", "", () => measure(page(), number))],
  ]);
}
