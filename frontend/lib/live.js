/** Keeps a page current without ever keeping the browser or the server busy. */

import { hasStatus } from "./api.js";
import { fill, messageOf } from "./dom.js";

// After a refresh the page rests this many times as long as the refresh took.
const REST_FACTOR = 2;
const LONGEST_REST_MS = 3000;
const RETRY_MS = 2000;
const LOST = "Connection lost. What you see may be out of date. Reconnecting…";

/** Why the page is not current, by who noticed. @type {Map<unknown, string>} */
const troubles = new Map();

/** @param {unknown} reporter @param {string} trouble empty once it is over */
function report(reporter, trouble) {
  if (trouble) troubles.set(reporter, trouble);
  else troubles.delete(reporter);
  const banner = document.getElementById("connection");
  const [text = ""] = troubles.values();
  if (banner && banner.textContent !== text) fill(banner, text);
}

/**
 * Merges calls: `refresh` never overlaps itself, always runs once after the last call, and waits in a hidden tab.
 * @param {() => Promise<unknown>} refresh @param {number} shortestRestMs
 * @returns {(urgent?: boolean) => void} an urgent call, which answers the user's own action, skips the rest
 */
export function merged(refresh, shortestRestMs) {
  let wanted = false;
  let hurried = false;
  let running = false;
  let resting = 0;

  async function run() {
    if (!wanted || running || document.hidden || (resting && !hurried)) return;
    clearTimeout(resting);
    [wanted, hurried, running] = [false, false, true];
    const start = performance.now();
    let rest = RETRY_MS;
    try {
      await refresh();
      report(run, "");
      rest = Math.min(Math.max(shortestRestMs, REST_FACTOR * (performance.now() - start)), LONGEST_REST_MS);
    } catch (error) {
      wanted = true;
      report(run, hasStatus(error, 0, 502, 503, 504) ? LOST : `The page could not be updated. ${messageOf(error)}`);
      if (!(error instanceof Error && "status" in error)) reportError(error);
    }
    running = false;
    resting = setTimeout(() => {
      resting = 0;
      run();
    }, rest);
    run();
  }

  document.addEventListener("visibilitychange", run);
  return (urgent = false) => {
    wanted = true;
    hurried ||= urgent;
    run();
  };
}

/** @param {(news: import("./stream.js").News) => void} listener @returns {() => void} stops watching */
export function watch(listener) {
  const script = new URL("stream.js", import.meta.url);
  const options = /** @type {const} */ ({ type: "module" });
  const port = "SharedWorker" in globalThis ? new SharedWorker(script, options).port : new Worker(script, options);
  port.onmessage = (/** @type {MessageEvent} */ { data }) => {
    report(port, data.connected ? "" : LOST);
    listener(data);
  };
  const leave = () => port.postMessage("leave");
  port.postMessage("join");
  addEventListener("pagehide", leave);
  addEventListener("pageshow", (event) => event.persisted && port.postMessage("join"));
  return () => {
    port.onmessage = null;
    report(port, "");
    leave();
  };
}
