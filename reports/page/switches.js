// The reader's choice of language and colours, which every page shares.

import { button, html } from "./dom.js";
import { t } from "./words.js";

/**
 * Gets or sets a reader's choice. A browser may refuse storage to a mailed file.
 * @param {string} name
 * @param {string} [value]
 */
function preference(name, value) {
  try {
    if (value) localStorage.setItem(`tachiai-${name}`, value);
    return localStorage.getItem(`tachiai-${name}`);
  } catch {
    return value ?? null;
  }
}

export function applyPreferences() {
  const root = document.documentElement;
  root.lang = preference("language") ?? (navigator.language.startsWith("ja") ? "ja" : "en");
  root.dataset.theme = preference("theme") ?? "";
}

/** @param {() => void} redraw Called once the language has changed. */
export function switches(redraw) {
  const root = document.documentElement;
  const switchLanguage = () => {
    root.lang = preference("language", t("ja", "en")) ?? "en";
    redraw();
  };
  const switchTheme = () => {
    const isDark = getComputedStyle(root).getPropertyValue("--is-dark") === "1";
    root.dataset.theme = preference("theme", isDark ? "light" : "dark") ?? "";
  };
  return html("div", { class: "controls" }, [
    button(t("日本語", "English"), switchLanguage, { id: "language" }),
    button("◐", switchTheme, { id: "theme", "aria-label": t("Light or dark", "配色の切り替え") }),
  ]);
}
