/** Building the page. Strings only ever become text, never markup. */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<NoInfer<HTMLElementTagNameMap[Tag]>>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

/** @param {string} id */
export function byId(id) {
  return typed(id, HTMLElement);
}

/**
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 */
export function typed(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`the page has no ${kind.name} #${id}`);
  return found;
}

/** @param {string} text @param {() => unknown} action */
export function button(text, action, className = "") {
  return element("button", { type: "button", className, onclick: () => attempt(action) }, text);
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** Run `action`, and show the reader what goes wrong. @param {() => unknown} action */
export async function attempt(action) {
  try {
    await action();
  } catch (error) {
    toast(messageOf(error), true);
  }
}

let toastTimer = 0;

/** @param {string} text */
export function toast(text, isError = false) {
  const box = byId("toast");
  Object.assign(box, { textContent: text, hidden: false, className: isError ? "error" : "" });
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => box.toggleAttribute("hidden", true), isError ? 8000 : 3500);
}

/**
 * A message that stays until it is taken away by an empty `text`.
 * @param {string} topic @param {string} text @param {HTMLElement[]} actions
 */
export function banner(topic, text, ...actions) {
  document.getElementById(`banner-${topic}`)?.remove();
  if (text) byId("banners").append(element("p", { id: `banner-${topic}` }, text, ...actions));
}

/** A dialog whose first action is the default. An action's error keeps it open.
 * @param {string} title @param {Node[]} content
 * @param {Record<string, () => unknown>} actions
 */
export function showDialog(title, content, actions = {}) {
  const problem = element("p", { className: "problem", role: "alert" });
  const dialog = element("dialog", { onclose: () => dialog.remove() });
  const buttons = Object.entries(actions).map(([text, action], index) => {
    const onclick = async () => {
      try {
        await action();
        dialog.close();
      } catch (error) {
        problem.textContent = messageOf(error);
      }
    };
    const className = index ? "" : "primary";
    return element("button", { type: index ? "button" : "submit", className, onclick }, text);
  });
  const close = button(buttons.length ? "Cancel" : "Close", () => dialog.close());
  const form = element("form", { noValidate: true, onsubmit: (event) => event.preventDefault() });
  form.append(element("h2", {}, title), ...content, problem);
  form.append(element("footer", {}, close, ...buttons.reverse()));
  dialog.append(form);
  document.body.append(dialog);
  dialog.showModal();
}

/** @param {string} text @param {HTMLElement} control */
export function field(text, control) {
  return element("label", { className: "field" }, element("span", {}, text), control);
}

/** @param {Blob} content @param {string} name */
export function download(content, name) {
  const href = URL.createObjectURL(content);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
