// Keeps the keys and buttons that choose or judge a target in order: each waits until the line before it has opened.

/** @type {Promise<unknown>} */
let last = Promise.resolve();
/** @type {unknown} */
let paging = null;

/** Later commands wait for the promise that `command` returns, if any. @param {() => unknown} command */
export function inOrder(command) {
  last = last.then(() => paging).then(command).catch(reportError);
}

/** For a command that opens a line. The next such need not wait for it, so that paging on is quick.
 * @param {() => Promise<unknown>} command */
export function pageInOrder(command) {
  last = last.then(() => void (paging = command().catch(reportError)));
}
