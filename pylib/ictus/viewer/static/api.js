/** Requests. Addresses are relative, so each carries the token in the page's own. */

import { state } from "./state.js";

export class Refusal extends Error {
  /** @param {string} message @param {number} status 0 if the server did not answer */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {string} path @param {unknown} [content] sent as JSON */
export async function request(path, method = "GET", content = undefined) {
  const body = content === undefined ? null : JSON.stringify(content);
  const keepalive = body !== null && body.length < 20_000; // goes out even if the tab closes
  const headers = { "Content-Type": "application/json" };
  const response = await fetch(`api/${path}`, { method, body, headers, keepalive }).catch(() => {
    throw new Refusal("The server does not answer. Is ictus view, or the tunnel, still up?", 0);
  });
  if (!response.ok) throw new Refusal(await response.text(), response.status);
  return response;
}

/** @param {string} path @param {unknown} [content] */
export async function json(path, method = "GET", content = undefined) {
  return (await request(path, method, content)).json();
}

/** Settings as a conf file spells them. @param {Partial<Settings>} settings */
export function spelt(settings) {
  return Object.fromEntries(Object.entries(settings).map(([name, value]) => [name, `${value}`]));
}

/** The path of one of a recording's resources.
 * @param {string} resource @param {Record<string, number>} numbers
 */
export function pathOf(resource, numbers = {}, settings = state.settings, of = state.recording) {
  const query = new URLSearchParams({ settings: JSON.stringify(spelt(settings)) });
  for (const [name, value] of Object.entries(numbers)) query.set(name, `${value}`);
  return `recordings/${of.number}/${resource}?${query}`;
}
