// A run's title, and what the run is doing.

import { folderFilters } from "./address.js";
import { html } from "./dom.js";
import { server } from "./server.js";
import { pageFacts, pageTitle } from "./summary.js";
import { t } from "./words.js";

/** @import { Activity, News, Page } from "./types" */

/** @type {(page: Page, news: News | null) => Activity | "unfinished" | "unknown" | "gone" | null} */
function stateOf({ report }, news) {
  if (server.contact === "gone") return "gone";
  const isAtWork = news?.state === "playing" || news?.state === "watching";
  if (isAtWork && server.contact !== "open") return "unknown";
  if (!report?.run) return null;
  return news?.state ?? (report.run.finished ? "finished" : "unfinished");
}

/** @type {(page: Page, news: News | null) => HTMLElement} */
export function heading(page, news) {
  const state = stateOf(page, news);
  const [kind, text] = state
    ? {
        playing: ["live", t("Playing", "対局中")],
        watching: ["running", t("Watching for new engines", "新しいエンジンを監視中")],
        unwatched: ["", t("Finished, and no longer watching", "終了（監視は停止）")],
        stopped: ["", t("Unfinished, and not running", "未完了（停止中）")],
        finished: ["", t("Finished", "終了")],
        unfinished: ["", t("Unfinished", "未完了")],
        unknown: ["bad", t("No contact", "接続なし")],
        gone: ["bad", t("Deleted", "削除済み")],
      }[state]
    : [];
  const badge =
    state && html("span", { id: "state", class: `badge ${kind}`, "data-state": state }, text);
  const isOneOfMany = page.revision !== null && /\/runs\/\w+\/$/.test(location.pathname);
  const back =
    isOneOfMany && html("a", { href: `../../${folderFilters()}` }, t("← All runs", "← 一覧"));
  const wayBack =
    (state === "stopped" || state === "unwatched") &&
    html(
      "p",
      { class: "muted", id: "resume" },
      t("To go on: ", "再開するには: "),
      html("code", {}, `tachiai resume ${news?.folder}`),
    );
  return html(
    "div",
    {},
    html("p", { class: "brand" }, "tachiai", back),
    html("h1", {}, html("span", {}, pageTitle(page)), badge),
    pageFacts(page),
    wayBack,
  );
}
