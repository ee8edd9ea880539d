/** Starts the page, and says what is redrawn when. */

import { json } from "./api.js";
import { bindCommands } from "./commands.js";
import { attempt, banner, byId, messageOf } from "./dom.js";
import { revealRecording, showRecordings, startLibrary } from "./library.js";
import { openNearest } from "./opening.js";
import { drawPaper } from "./paper.js";
import { watchPointer } from "./pointer.js";
import { enableVerdicts, showFindings, showNotes, showTab } from "./sidebar.js";
import { hideStaleSpectrum } from "./spectrum.js";
import { changed, on, state } from "./state.js";
import * as toolbar from "./toolbar.js";
import { drawTraces } from "./traces.js";
import { drawOverview, drawTrends, placeWindow, watchTrends } from "./trends.js";

let placeTimer = 0;

/** The address keeps the place, for a reload. Browsers limit how often it may change. */
function keepPlace() {
  clearTimeout(placeTimer);
  const place = `#${state.recording.number}/${Number(state.start.toFixed(3))}`;
  placeTimer = setTimeout(() => history.replaceState(null, "", place), 1000);
}

let isListening = false;

/** The keys and the mouse have nothing to act on until a recording is open. */
function takeInput() {
  if (isListening) return;
  isListening = true;
  bindCommands();
  watchPointer();
  watchTrends();
}

function listen() {
  on([], takeInput);
  on(["survey", "found", "settings", "size"], drawTrends); // first: its height decides the sheet's
  on(["survey", "found", "review", "size"], drawOverview);
  on(["view", "settings", "display", "signal", "size"], drawTraces);
  on(["view", "settings", "display", "review", "selection", "survey", "found", "size"], drawPaper);
  on(["view", "size"], placeWindow);
  on(["view"], toolbar.showPosition);
  on(["view"], keepPlace);
  on(["view", "found", "selection"], enableVerdicts);
  on(["settings", "display", "size"], toolbar.showSettingsInToolbar);
  on(["display"], toolbar.showHeader);
  on(["tool"], toolbar.showTool);
  on(["tool", "selection"], toolbar.showSelection);
  on(["review", "saving"], toolbar.showSaving);
  on(["review", "selection", "found", "tallies"], showFindings);
  on(["survey", "display", "saving"], showNotes);
  on(["selection", "display"], hideStaleSpectrum);
  on(["tallies"], showRecordings);
  on(["found"], revealRecording);

  new ResizeObserver(() => changed("size")).observe(byId("sheet"));
  // A menu must not keep the arrow keys once the reader has chosen.
  for (const menu of document.querySelectorAll("select"))
    menu.addEventListener("change", () => menu.blur());
}

/** The recording that the address names or, if it cannot be read, the next that can. */
async function openFirst() {
  const [wanted, start] = location.hash.slice(1).split("/").map(Number);
  await openNearest(state.library.recordings[wanted] ? wanted : 0, 1, () => true, start || 0);
  if (state.recording.number < 0) throw new Error(byId("toast").textContent ?? "");
}

try {
  state.library = await json("library");
  state.settings = state.library.settings;
  byId("recordings-tab").hidden = byId("neighbours").hidden = !state.library.isFolder;
  showTab(state.library.isFolder ? "recordings" : "findings");
  listen();
  await openFirst();
  attempt(startLibrary);
} catch (error) {
  banner("start", messageOf(error));
}
