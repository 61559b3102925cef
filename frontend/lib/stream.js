/**
 * The server's stream of changes. A browser allows six connections to a host, so this file runs as a shared worker
 * that holds one stream for every tab. Where there are no shared workers, each tab runs it as a worker of its own.
 */

/** `ids` is empty when anything may have changed. @typedef {{connected: boolean, ids: string[]}} News */

const RETRY_MS = { first: 500, longest: 5000 };
// A pulled cable closes nothing. So a quiet stream is opened anew, and must then answer.
const PATIENCE_MS = { quiet: 30_000, opening: 15_000 };
/** @type {Set<MessagePort>} */
const tabs = new Set();
/** @type {EventSource | undefined} */
let source;
let timer = 0;
let retryMs = RETRY_MS.first;

/** @param {News} news */
function tell(news) {
  for (const tab of tabs) tab.postMessage(news);
}

/** Only one thing is ever due. @param {() => void} action @param {number} ms */
function schedule(action, ms) {
  clearTimeout(timer);
  timer = setTimeout(action, ms);
}

/** @param {News} news */
function retry(news) {
  source?.close();
  tell(news);
  schedule(reopen, retryMs);
  retryMs = Math.min(2 * retryMs, RETRY_MS.longest);
}

// EventSource's own retry gives up for good at a proxy's 502, so it is not relied on.
function reopen() {
  clearTimeout(timer);
  source?.close();
  if (!tabs.size) return;
  const lost = () => retry({ connected: false, ids: [] });
  schedule(lost, PATIENCE_MS.opening);
  source = new EventSource(new URL("../../ui/events", import.meta.url));
  source.addEventListener("changed", (event) => {
    retryMs = RETRY_MS.first;
    schedule(reopen, PATIENCE_MS.quiet);
    tell({ connected: true, ids: JSON.parse(event.data).ids });
  });
  source.addEventListener("end", () => retry({ connected: true, ids: [] }));
  source.addEventListener("error", lost);
}

/** @param {MessagePort} tab */
function serve(tab) {
  tab.onmessage = ({ data }) => {
    if (data === "join") tabs.add(tab);
    else tabs.delete(tab);
    // A tab that joins may have just logged in or opened a link, and the stream must carry its new cookie.
    if (data === "join" || !tabs.size) reopen();
  };
}

if ("onconnect" in self) self.onconnect = (/** @type {MessageEvent} */ event) => serve(event.ports[0]);
else serve(/** @type {any} */ (self));
