// Sends the operator's edits one at a time, in the order made, and keeps those that failed until they are tried again.
import { redraw } from "./state.js";

/** @typedef {object} Unsaved
 * @property {string} words Such as "the review of L3-5".
 * @property {any} value What the operator gave, for the field that shows it.
 * @property {(isRetry: boolean) => Promise<unknown>} send Resolves to something true once the daemon has it.
 * @property {boolean} [hasFailed] */

/** By what each one edits, the latest last. @type {Map<string, Unsaved>} */
export const unsaved = new Map();
/** Changes with `unsaved`. */
export let unsavedRevision = 0;

/** @type {Promise<unknown>} */
let last = Promise.resolve();

function changed() {
  unsavedRevision += 1;
  redraw();
}

/** Runs `task` once every earlier one has ended. @template T @param {() => Promise<T>} task */
export function inTurn(task) {
  const done = last.then(task);
  last = done.catch(() => {});
  return done;
}

/** It takes the place of an unsaved edit of the same thing. Resolves to true once it is saved.
 * @param {string} key @param {Unsaved} edit */
export async function save(key, edit, isRetry = false) {
  const entry = { ...edit, hasFailed: false };
  unsaved.delete(key);
  unsaved.set(key, entry);
  changed();
  try {
    entry.hasFailed = !(await inTurn(() => entry.send(isRetry)));
  } catch {
    // An answer that breaks off is a failure like any other.
    entry.hasFailed = true;
  }
  if (!entry.hasFailed && unsaved.get(key) === entry) unsaved.delete(key);
  changed();
  return !entry.hasFailed;
}

export const failures = () => [...unsaved].filter(([, edit]) => edit.hasFailed);

export const retryFailures = () => Promise.all(failures().map(([key, edit]) => save(key, edit, true)));

export function discardFailures() {
  for (const [key] of failures()) unsaved.delete(key);
  changed();
}
