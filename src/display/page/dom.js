// Small helpers for the document. Text only ever goes in as text.

/** @param {string} id */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/** An input or a select. @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** Leaves an unchanged element alone, so that it is not laid out or read aloud again.
 * @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @param {string} id @param {boolean} isShown */
export function show(id, isShown) {
  const element = byId(id);
  if (element.hidden === isShown) element.hidden = !isShown;
}

/** @param {Element} element @param {string} name @param {string | boolean} value */
export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== String(value)) element.setAttribute(name, String(value));
}

/** @param {Element} button @param {boolean} pressed */
export const press = (button, pressed) => setAttribute(button, "aria-pressed", pressed);

/** @param {string} tag @param {Node[]} children */
export function make(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/** Gives `list` one item for each text, and returns them. @param {Element} list @param {string[]} texts */
export function setItems(list, texts) {
  while (list.children.length > texts.length) list.lastElementChild?.remove();
  return texts.map((text, index) => {
    const item = list.children[index] ?? list.appendChild(make("li"));
    setText(item, text);
    return item;
  });
}

/** Sets a select's options and value, touching neither unless it changed.
 * @param {string} id @param {[value: string, label: string][]} options @param {string} value */
export function setOptions(id, options, value) {
  const select = field(id);
  const signature = JSON.stringify([options, value]);
  if (select.dataset.signature !== signature) {
    select.dataset.signature = signature;
    select.replaceChildren(...options.map(([key, label]) => new Option(label, key)));
    select.value = value;
  }
  setValue(id, value);
}

/** Unless the operator is in the field. A choice that was not saved must not stay on show. @param {string} id @param {string} value */
export function setValue(id, value) {
  if (document.activeElement !== field(id) && field(id).value !== value) field(id).value = value;
}

/** @param {string} id @param {() => unknown} act */
export const onClick = (id, act) => byId(id).addEventListener("click", act);

/** @param {string} id @param {(value: string) => unknown} act */
export function onChange(id, act) {
  field(id).addEventListener("change", () => {
    act(field(id).value);
    // With the focus left here, the next key would change this field and not drive the cart's page.
    field(id).blur();
  });
}

/** @param {string} id @param {() => unknown} act */
export function onSubmit(id, act) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    if (document.activeElement instanceof HTMLElement) document.activeElement.blur();
    act();
  });
}

/** For a row of buttons, each with a value. @param {string} id @param {(value: string) => unknown} act */
export function onButtons(id, act) {
  for (const button of byId(id).getElementsByTagName("button")) button.addEventListener("click", () => act(button.value));
}

/** Shows the button with this value as pressed. @param {string} id @param {unknown} value */
export function pressOne(id, value) {
  for (const button of byId(id).getElementsByTagName("button")) press(button, button.value === value);
}

/** Opens a dialog that leaves the health bar and the latest target in view. @param {HTMLDialogElement} dialog */
export function openSheet(dialog) {
  dialog.style.setProperty("--menu-top", `${document.getElementsByTagName("main")[0].offsetTop}px`);
  dialog.showModal();
}

/** @type {Promise<unknown>} */
let asking = Promise.resolve();

/** Resolves to the key of the answer chosen, or to "" for Cancel. A question waits for the one before it.
 * @param {string} question @param {Record<string, string>} answers The words on each button. @returns {Promise<string>} */
export function ask(question, answers) {
  const dialog = /** @type {HTMLDialogElement} */ (byId("ask"));
  const button = (/** @type {string[]} */ [value, words]) => Object.assign(make("button"), { id: `ask-${value}`, value, textContent: words });
  const answered = asking.then(() => {
    setText(byId("ask-text"), question);
    byId("ask-form").replaceChildren(byId("ask-no"), ...Object.entries(answers).map(button));
    dialog.returnValue = "";
    dialog.showModal();
    return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
  });
  asking = answered;
  return answered;
}

let toastTimer = 0;

/** It lies on the foot of the radargram, or of a dialog, and so clear of the banner and the target's depths. */
export function placeToast() {
  const element = byId("toast");
  if (!element.matches(":popover-open")) return;
  const sheet = document.querySelector("dialog[open]:not(#ask)");
  const { left, right, top, bottom } = (sheet ?? byId("floating")).getBoundingClientRect();
  Object.assign(element.style, { left: `${left}px`, right: `${innerWidth - right}px`, bottom: `${innerHeight - (sheet ? bottom - 8 : top)}px` });
}

/** Says something for long enough to read it. @param {string} text */
export function toast(text) {
  const element = byId("toast");
  element.textContent = text;
  // Shown afresh, so that it lies above a dialog opened since.
  element.togglePopover(false);
  element.togglePopover(true);
  placeToast();
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => element.togglePopover(false), 1500 + 60 * text.length);
}
