// What the reader has chosen, kept after the `#` of the address.

/** @returns {Record<string, string>} */
export const readAddress = (hash = location.hash) =>
  Object.fromEntries(new URLSearchParams(hash.slice(1)));

/**
 * The address with these changes. An empty value removes its key.
 * @param {Record<string, string>} changes
 */
export function addressWith(changes) {
  const kept = Object.entries({ ...readAddress(), ...changes }).filter(([, value]) => value);
  const hash = `${new URLSearchParams(kept)}`.replaceAll("%3A", ":");
  return location.href.split("#")[0] + (hash && `#${hash}`);
}

/**
 * @param {Record<string, string>} changes
 * @param {boolean} isAStep Whether the browser's Back button undoes it.
 */
export function writeAddress(changes, isAStep = false) {
  const address = addressWith(changes);
  if (address === location.href) return;
  try {
    history[isAStep ? "pushState" : "replaceState"](null, "", address);
  } catch {
    // Safari refuses more than a few changes a second, as from a key that is held down.
  }
}

/**
 * Gets or sets the filters of a folder's page, so that a run's link back leads to the same list.
 * @param {string} [hash]
 */
export function folderFilters(hash) {
  try {
    if (hash !== undefined) sessionStorage.setItem("tachiai-folder", hash);
    return sessionStorage.getItem("tachiai-folder") ?? "";
  } catch {
    return "";
  }
}
