// Asking the server, for as long as the page is open. The other end is src/report/page/live.

import { html } from "./dom.js";
import { t } from "./words.js";

/** @typedef {"open" | "closed" | "silent" | "gone" | "unreadable"} Contact */

const POLL_MS = 1000;
const RETRY_MS = 3000;
const TIME_TO_ANSWER_MS = 30_000;
const PAGE_NUMBER = `${Math.floor(Math.random() * 2 ** 32)}`;

export const server = {
  /** @type {Contact} */
  contact: "open",
  /** Why the run cannot be read. */
  error: "",
  heardAt: new Date(),
  /** Whether its latest answer said that it is about to end. */
  isClosing: false,
};

class Refusal extends Error {
  status = 0;
}

/** @param {string} address */
export async function askForText(address) {
  const response = await fetch(`api/${address}`, {
    headers: { "Tachiai-Page": PAGE_NUMBER },
    signal: AbortSignal.timeout(TIME_TO_ANSWER_MS),
  });
  const text = await response.text();
  server.isClosing = response.headers.has("Tachiai-Closing");
  if (!response.ok) throw Object.assign(new Refusal(text), { status: response.status });
  return text;
}

/** @param {string} address */
export const ask = async (address) => JSON.parse(await askForText(address));

/** @param {unknown} error */
export const isNotFound = (error) => error instanceof Refusal && error.status === 404;

/** A server that is ending waits for this, and no longer. */
function sayGoodbye() {
  const headers = { "Tachiai-Leaving": PAGE_NUMBER };
  return fetch("api/leave", { headers, keepalive: true }).catch(() => null);
}

/**
 * A hidden tab's own timers may fire only once a minute. A worker's keep time.
 * @returns {(ms: number) => Promise<unknown>}
 */
function steadyTimer() {
  const script = new Blob(["onmessage = ({ data }) => setTimeout(() => postMessage(0), data)"], {
    type: "text/javascript",
  });
  const worker = new Worker(URL.createObjectURL(script));
  return (ms) =>
    new Promise((done) => {
      worker.onmessage = done;
      worker.postMessage(ms);
      // In case the worker could not start.
      setTimeout(done, 2 * ms);
    });
}

/**
 * @param {() => Promise<void>} update Fetches and draws what is new.
 * @param {() => void} drawContact Called when `server.contact` has changed.
 */
export async function keepUpToDate(update, drawContact) {
  const sleep = steadyTimer();
  // Chromium does not freeze a hidden tab that holds a lock.
  navigator.locks?.request(`tachiai-${PAGE_NUMBER}`, () => new Promise(() => {}));
  addEventListener("pagehide", () => server.contact === "open" && sayGoodbye());
  for (;;) {
    const before = server.contact;
    try {
      await update();
      // It may have begun to close in the middle, after answering with older figures.
      if (server.isClosing) await update();
      [server.contact, server.heardAt] = [server.isClosing ? "closed" : "open", new Date()];
    } catch (error) {
      server.error = error instanceof Refusal ? error.message : "";
      if (error instanceof Refusal) server.contact = isNotFound(error) ? "gone" : "unreadable";
      else if (before !== "closed") server.contact = "silent";
    }
    if (server.isClosing) await sayGoodbye();
    server.isClosing = false;
    if (server.contact !== before) drawContact();
    await sleep(server.contact === "open" ? POLL_MS : RETRY_MS);
  }
}

/**
 * What has become of the server, and the way back.
 * @param {string} folder As `tachiai serve` takes it.
 */
export function contactNotice(folder) {
  if (server.contact === "open") return null;
  const time = server.heardAt.toLocaleTimeString(t("en-GB", "ja"));
  const text = {
    closed: t(
      "The server has ended with its command, and this is the last state. To browse it again, run: ",
      "コマンドの終了とともにサーバーも終了しました。表示は最終状態です。続けて見るには次を実行してください: ",
    ),
    silent: t(
      `The server does not answer. This is the state at ${time}. If it has ended, run: `,
      `サーバーが応答しません。表示は ${time} 時点のものです。終了している場合は次を実行してください: `,
    ),
    gone: t(
      `This run has been deleted or moved. This is its state at ${time}.`,
      `この実行は削除されたか、移動されました。表示は ${time} 時点のものです。`,
    ),
    unreadable: t(
      `The server cannot read it. This is the state at ${time}. ${server.error}`,
      `サーバーが読み込みに失敗しました。表示は ${time} 時点のものです。${server.error}`,
    ),
  }[server.contact];
  const isOver = server.contact === "closed" || server.contact === "silent";
  return html(
    "p",
    { id: "contact", class: "notice wide", role: "status", "data-contact": server.contact },
    text,
    isOver && html("code", {}, `tachiai serve ${folder}`),
  );
}
