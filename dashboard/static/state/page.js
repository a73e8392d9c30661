// @ts-check
// The page's one state: its rooms, what is on show, and the viewer's choices. It knows no element or socket.

import { Poll } from "./poll.js";
import { Room } from "./room.js";
import { isDisclosed, sceneOf } from "./scene.js";
import { destination } from "./time.js";

/** @import { Place } from "./address.js" */
/** @import { Hello, Message } from "./messages.js" */
/** @import { Preferences } from "./preferences.js" */

/**
 * @typedef {{ name: string, keys: string[], server: string, listing:
 *   Poll<import("../playback/library.js").Listing> }}
 *   Library
 * @typedef {{ action: "note" | "new_subject", room: number, source: string, sending: boolean, error: string
 *   }} Form
 */

export class PageState {
  /** By number. Of a folder's, only those that have been on show are known. @type {Room[]} */
  rooms = [];
  /** The folder under review. @type {Library | null} */
  library = null;
  /** Whether the server is out of reach. */
  lost = false;
  /** The open form, which belongs to one room and one source. @type {Form | null} */
  form = null;
  preparingReport = false;
  /** These hold for every room, until the page is closed. */
  choices = {
    /**
     * The timeline's. Until it is chosen a review shows everything, and any other room its subject.
     * @type {string | null}
     */
    range: null,
    band: "alpha",
    everyMeasure: false,
    logFilter: "",
    order: { by: "Recording", sign: 1 },
  };
  /**
   * Is told what has changed: a message's type, "moment" for the cursor, or "state" for anything.
   * @type {(cause: string) => void}
   */
  changed = () => {};

  /** The rooms that were known before the last greeting, which may be another server's. @type {Set<Room>} */
  #returned = new Set();

  /** @param {Place} place @param {Preferences} preferences */
  constructor(place, preferences) {
    this.place = place;
    this.preferences = preferences;
  }

  /** The number of the room on show, or null for the overview or a folder's list. */
  get number() {
    const { place, rooms, library } = this;
    if (!rooms.length) return place.room ?? 0;
    const number = library && place.key ? library.keys.indexOf(place.key) : (place.room ?? -1);
    return number >= 0 && number < rooms.length ? number : rooms.length > 1 || library ? null : 0;
  }

  /** @returns {Room | null} */
  get room() {
    return this.rooms[this.number ?? -1] ?? null;
  }

  get scene() {
    return this.room && this.sceneOf(this.room, this.room.cursor);
  }

  get view() {
    const { place, scene } = this;
    if (place.view === "cleaning" && scene?.source && !scene.source.features.cleaning) return "monitor";
    return place.view === "evidence" && scene && !isDisclosed(scene) ? "monitor" : place.view;
  }

  /** What the address should say, so that a reload or a link shows the same. @returns {Place} */
  get address() {
    const { place, room, library } = this;
    if (!room || room.cursor === null || room.mode !== "review") return place;
    const recording = library && { room: room.number, key: library.keys[room.number] };
    return { ...place, key: null, ...recording, t: room.cursor, start: null };
  }

  /** @param {Room} room @param {number | null} cursor */
  sceneOf(room, cursor = null) {
    return sceneOf(room, { lost: this.lost, hidden: Boolean(this.preferences.hideDecision), cursor });
  }

  /** Return a room's title, which no other room has. @param {Room} room */
  nameOf({ number, source }) {
    if (!source) return `Room ${number + 1}`;
    const shared =
      !this.library &&
      this.rooms.some((other) => other.number !== number && other.source?.name === source.name);
    return shared ? `Room ${number + 1}: ${source.name}` : source.name;
  }

  /** @param {Message} message */
  receive(message) {
    if (message.type === "hello") return this.#greet(message);
    if (message.type === "library") return this.changed("library");
    const known = this.rooms[message.room];
    if (message.type === "state" && known?.history_id !== message.state.history_id) {
      this.rooms[message.room] = new Room(message.room, message.state);
      if (known?.marking.table && message.state.marks && !this.#returned.has(known))
        this.rooms[message.room].continueFrom(known);
    } else {
      known.apply(message);
      this.#returned.delete(known);
    }
    const { room } = this;
    if (room?.number === message.room && ["state", "health"].includes(message.type)) {
      const { cursor } = room;
      room.followPlayer(this.#opening(room));
      this.#checkForm();
      if (room.cursor !== cursor) this.changed("moment");
    }
    if (this.number === null || this.number === message.room) this.changed(message.type);
  }

  /** Show what an address names. @param {Place} place */
  navigate(place) {
    this.place = place;
    const { room } = this;
    const t = room?.mode === "review" ? this.#opening(room) : null;
    if (room && t !== null && Math.abs(t - (room.cursor ?? Infinity)) > 1e-3) room.moveCursor(t);
    this.#checkForm();
    this.changed("state");
  }

  /** @param {Partial<PageState["choices"]>} changes */
  choose(changes) {
    Object.assign(this.choices, changes);
    this.changed("state");
  }

  /** @param {Form["action"]} action */
  openForm(action) {
    const { room } = this;
    if (room?.source)
      this.form = { action, room: room.number, source: room.source.name, sending: false, error: "" };
  }

  /** @param {Hello} hello */
  #greet({ rooms, library, keys = [], server = "" }) {
    // A number may now mean another recording, and a folder's list may have changed.
    if (library !== undefined || this.library) this.rooms = [];
    this.#returned = new Set(this.rooms);
    const same = this.library?.server === server && this.library.listing;
    this.library =
      library === undefined ? null : { name: library, keys, server, listing: same || new Poll() };
    this.rooms.length = rooms;
    this.#checkForm();
    this.changed("state");
  }

  /** Return the moment of a review that the address names, if it names one. @param {Room} room */
  #opening(room) {
    const { t, start, key } = this.place;
    // The moment of a folder's recording says nothing of another file.
    if (key && !this.library) return null;
    const wanted =
      t ?? (start === null || !room.source ? null : start + room.source.window_s + room.source.hop_s);
    return wanted === null ? null : destination(room, wanted);
  }

  #checkForm() {
    const { form, number, room } = this;
    if (form?.room !== number || (room?.source && form.source !== room.source.name)) this.form = null;
  }
}
