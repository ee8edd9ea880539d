/** The samples, fetched in blocks a page long. The neighbours are fetched ahead of need. */

import { pathOf, request } from "./api.js";
import { banner, messageOf } from "./dom.js";
import { DRAWING_ONLY } from "./settings.js";
import { changed, page, state } from "./state.js";

const MOST_BLOCKS = 24;
const MOST_REQUESTS = 2; // so that a held key leaves no queue of pages long past
const RETRY_MS = 2000;

/** @type {Map<number, Trace[] | null>} null while on its way */
let blocks = new Map();
let blocksKey = "";
let blocksDisplay = state.display;
let requests = 0;

/** Four bytes of length, a JSON list of pieces, and their values. @param {ArrayBuffer} bytes */
function unpacked(bytes) {
  let at = 4 + new DataView(bytes).getUint32(0, true);
  /** @type {PieceHeader[]} */
  const pieces = JSON.parse(new TextDecoder().decode(bytes.slice(4, at)));
  return pieces.flatMap(({ rows, count, ...rest }) =>
    rows.map((row) => {
      at += 4 * count;
      return { row, ...rest, values: new Float32Array(bytes, at - 4 * count, count) };
    }),
  );
}

/** @param {number} block @param {number} columns */
async function fetchBlock(block, columns) {
  const [own, seconds] = [blocks, state.settings.page_seconds];
  own.set(block, null);
  requests++;
  try {
    const path = pathOf("signal", { start: block * seconds, stop: (block + 1) * seconds, columns });
    own.set(block, unpacked(await (await request(path)).arrayBuffer()));
    banner("signal", "");
  } catch (error) {
    banner("signal", messageOf(error));
    await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    own.delete(block);
  }
  requests--;
  if (own !== blocks || !isComplete) changed("signal");
  else fetchWanted(columns);
}

function visibleBlocks() {
  const seconds = state.settings.page_seconds;
  const first = Math.floor(state.start / seconds + 1e-9);
  return page().stop > (first + 1) * seconds + 1e-6 ? [first, first + 1] : [first];
}

/** @param {number} columns */
function fetchWanted(columns) {
  if (blocksDisplay !== state.display) return;
  const visible = visibleBlocks();
  const [first, last] = [visible[0], visible[visible.length - 1]];
  const count = state.recording.end / state.settings.page_seconds;
  const ahead = isComplete
    ? [last + 1, first - 1, last + 2].filter((k) => k >= 0 && k < count)
    : [];
  for (const block of [...visible, ...ahead]) {
    if (!blocks.has(block) && requests < MOST_REQUESTS) fetchBlock(block, columns);
  }
  for (const block of blocks.keys()) {
    if (Math.abs(block - first) > MOST_BLOCKS / 2) blocks.delete(block);
  }
}

let isComplete = false;

/** What has come of the page's signal; the rest is asked for. @param {number} width in pixels */
export function visibleTraces(width) {
  const columns = Math.ceil(width / 500) * 500;
  const shaping = Object.entries(state.settings).filter(([name]) => !DRAWING_ONLY.includes(name));
  const key = JSON.stringify([shaping, columns]);
  if (key !== blocksKey || blocksDisplay !== state.display) {
    [blocks, blocksKey, blocksDisplay] = [new Map(), key, state.display];
  }
  const found = visibleBlocks().map((block) => blocks.get(block));
  isComplete = found.every(Boolean);
  fetchWanted(columns);
  return { traces: found.flatMap((traces) => traces ?? []), isComplete };
}
