/** The session that the page shows. Its parts subscribe here and never talk to each other. */

import { get, hasStatus, request } from "../lib/api.js";
import { button, toast } from "../lib/dom.js";
import { merged, watch } from "../lib/live.js";
import { isProvisional } from "../lib/result.js";

/** @typedef {import("../lib/types.js").Session} Session */

const REST_MS = 250;

export class SessionState {
  /** @type {((session: Session, urgent: boolean) => void)[]} */
  #listeners = [];
  #urgent = false;
  #stopWatching = () => {};
  #over = false;
  #fail;
  #reread;
  /** Whether the latest sample came with an error bar. */
  ownSigmas = false;
  connected = false;
  /** Undefined until it is known for the present footing. @type {import("../lib/types.js").Savings | null | undefined} */
  savings;
  /** What the samples in the fit have cost. */
  spent = 0;

  /** @param {Session} session @param {(error: unknown) => void} fail shows that the session is out of reach */
  constructor(session, fail) {
    this.session = session;
    this.path = `sessions/${session.id}`;
    this.mayEdit = session.role !== "viewer";
    this.#fail = fail;
    this.#reread = this.#guarded(async () => {
      const shown = this.session;
      const fresh = await get(this.path);
      // Otherwise the user has changed something meanwhile, and the session is about to be read again.
      if (this.session === shown) this.#take(fresh);
    }, REST_MS);
  }

  /** What was worked out on another footing is wrong, and not just a few samples old. */
  get footing() {
    return JSON.stringify([this.session.settings, isProvisional(this.session.advice.posterior)]);
  }

  start() {
    this.announce();
    this.#stopWatching = watch(({ connected, ids }) => {
      this.connected = connected;
      if (!connected) this.announce();
      if (!ids.length || ids.includes(this.session.id)) this.#reread();
    });
  }

  stop() {
    this.#over = true;
    this.#stopWatching();
  }

  /** @param {(session: Session, urgent: boolean) => void} listener */
  subscribe(listener) {
    this.#listeners.push(listener);
  }

  announce(urgent = false) {
    for (const listener of this.#listeners) listener(this.session, urgent);
  }

  /**
   * Runs `refresh` after each new revision, merged.
   * @param {() => Promise<unknown>} refresh @param {number} restMs
   * @returns {() => void} runs it now, for a change that is not the server's
   */
  follow(refresh, restMs) {
    const call = this.#guarded(refresh, restMs);
    let seen = -1;
    this.subscribe(({ advice }, urgent) => {
      if (advice.revision !== seen || urgent) call(urgent);
      seen = advice.revision;
    });
    return () => call(true);
  }

  /** Shows the outcome of the user's own action at once. @param {Session} session */
  accept(session) {
    if (session.advice.revision >= this.session.advice.revision) this.#take(session);
    this.#urgent = true;
    this.#reread(true);
  }

  /** @param {number} sample @param {boolean} excluded */
  async setExcluded(sample, excluded) {
    const advice = await request("PATCH", `${this.path}/samples/${sample}`, { body: { excluded } });
    this.accept({ ...this.session, advice });
    const undo = button("Undo", () => this.setExcluded(sample, !excluded), { class: "quiet" });
    toast(`Sample ${sample} is ${excluded ? "left out of" : "back in"} the fit.`, undo);
  }

  /** @param {Session} session */
  #take(session) {
    // Another role means other controls everywhere.
    if (session.role !== this.session.role) return location.reload();
    const { footing } = this;
    this.session = session;
    if (this.footing !== footing) this.savings = undefined;
    this.announce(this.#urgent || this.footing !== footing);
    this.#urgent = false;
  }

  /** @param {() => Promise<unknown>} refresh @param {number} restMs */
  #guarded(refresh, restMs) {
    return merged(async () => {
      try {
        if (!this.#over) await refresh();
      } catch (error) {
        if (this.#over) return;
        if (!hasStatus(error, 401, 403, 404)) throw error;
        this.stop();
        this.#fail(error);
      }
    }, restMs);
  }
}
