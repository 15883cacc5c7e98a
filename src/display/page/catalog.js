// The list of the site's lines.
/** @import { LineEntry } from "./types.js" */
import { redraw } from "./state.js";

/** Line 1 comes first. @type {LineEntry[]} */
export let entries = [];
let asked = 0;

/** The health bar tells of a daemon that does not answer, so this does not. */
export async function fetchEntries() {
  const turn = (asked += 1);
  const listed = await fetch("api/lines").then((response) => response.json()).catch(() => null);
  if (listed && turn === asked) entries = listed;
  redraw();
}
