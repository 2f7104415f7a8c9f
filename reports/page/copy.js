// Buttons that put text on the clipboard.

import { button, html } from "./dom.js";

/** @import { Attributes } from "./dom.js" */

/**
 * A page that is not served over loopback or TLS has no clipboard API.
 * @param {string} text
 */
async function copyText(text) {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    const area = document.body.appendChild(html("textarea", { class: "offscreen" }, text));
    area.select();
    document.execCommand("copy");
    area.remove();
  }
}

/**
 * @param {string} face
 * @param {() => string} text
 * @param {Attributes} attributes
 */
export function copyButton(face, text, attributes) {
  const copy = async (/** @type {Event} */ event) => {
    const pressed = /** @type {HTMLElement} */ (event.currentTarget);
    await copyText(text());
    pressed.dataset.copied = "";
    setTimeout(() => delete pressed.dataset.copied, 1200);
  };
  return button(face, copy, attributes);
}
