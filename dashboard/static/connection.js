// @ts-check
// The page's link to its server: requests, and a WebSocket that notices silence and keeps trying.

// The server sends a heartbeat twice a second.
const SILENCE_MS = 2200;
const GIVE_UP_MS = 8000;
const RETRY_MS = 500;

/** @import { Room } from "./state/room.js" */
/** @typedef {Record<string, string | number | boolean>} Query */

/** @param {Room} room @param {string} route @param {Query} query */
const roomUrl = (room, route, query = {}) =>
  `/api/rooms/${room.number}/${route}?${new URLSearchParams(Object.entries(query).map((pair) => pair.map(String)))}`;

/**
 * Return an address's answer, or null. The banner already says so when the server is away.
 * @param {string} url
 * @returns {Promise<any>}
 */
export const getJson = (url) =>
  fetch(url)
    .then((response) => response.json())
    .catch(() => null);

/**
 * Return the answer of one of a room's routes, or null.
 * @param {Room} room
 * @param {string} route
 * @param {Query} [query]
 */
export const askRoom = (room, route, query) => getJson(roomUrl(room, route, query));

/**
 * Call one of a room's routes, and throw what went wrong. A `body` is posted.
 * @param {Room} room
 * @param {string} route
 * @param {object} [body]
 * @param {Query} [query]
 */
export async function callRoom(room, route, body, query) {
  const response = await fetch(
    roomUrl(room, route, query),
    body && { method: "POST", body: JSON.stringify(body) },
  ).catch(() => {
    throw new Error("eegwatch is not answering. Try again when it is back.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

/** The WebSocket to the server. It reports silence as a lost connection, and reconnects. */
export class Connection {
  /** @type {WebSocket | null} */
  #socket = null;
  /** @type {number | null | undefined} */
  #room;
  /** @type {number[]} */
  #timers = [];

  /**
   * @param {(message: import("./state/messages.js").Message) => void} onMessage
   * @param {(lost: boolean) => void} setLost
   */
  constructor(onMessage, setLost) {
    this.onMessage = onMessage;
    this.setLost = setLost;
  }

  /**
   * Receive every room's verdicts, and the history and traces of this one, if any.
   * @param {number | null} room
   */
  watch(room) {
    if (room === this.#room) return;
    this.#room = room;
    this.#open();
  }

  #open() {
    const old = this.#socket;
    if (old) {
      old.onmessage = old.onclose = null;
      if (old.readyState === WebSocket.CONNECTING) old.onopen = () => old.close();
      else old.close();
    }
    const query = this.#room === null ? "" : `?room=${this.#room}`;
    this.#socket = new WebSocket(`${location.origin.replace("http", "ws")}/api/live${query}`);
    this.#socket.onmessage = ({ data }) => {
      this.#expect();
      this.setLost(false);
      this.onMessage(JSON.parse(data));
    };
    this.#socket.onclose = () => {
      this.setLost(true);
      this.#schedule([() => this.#open(), RETRY_MS]);
    };
    this.#expect();
  }

  /** Restart the timers that report silence and then reconnect. */
  #expect() {
    this.#schedule([() => this.setLost(true), SILENCE_MS], [() => this.#open(), GIVE_UP_MS]);
  }

  /** Replace all timers with these. @param {[action: () => void, delay_ms: number][]} plans */
  #schedule(...plans) {
    this.#timers.forEach(clearTimeout);
    this.#timers = plans.map(([action, delay]) => setTimeout(action, delay));
  }
}
