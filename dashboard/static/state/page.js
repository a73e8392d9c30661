// @ts-check
// The page's one state: its rooms, what is on show, and the viewer's choices. It uses no DOM or socket.

import { Poll } from "./poll.js";
import { Room } from "./room.js";
import { isDisclosed, sceneOf } from "./scene.js";
import { destination } from "./time.js";

/** @import { Listing } from "../playback/library.js" */
/** @import { Address } from "./address.js" */
/** @import { Hello, Message } from "./messages.js" */
/** @import { Preferences } from "./preferences.js" */

/**
 * @typedef {{ name: string, keys: string[], server: string, listing: Poll<Listing> }} Library
 * @typedef {{ action: "note" | "new_subject", room: number, source: string, sending: boolean,
 *   error: string }} Form
 */

/** The state of the whole page. Every panel is drawn from it. */
export class PageState {
  /**
   * The rooms, by number. Of a folder's recordings, only those that have been on show are known.
   * @type {Room[]}
   */
  rooms = [];
  /** The folder under review. @type {Library | null} */
  library = null;
  /** Whether the server is out of reach. */
  lost = false;
  /** The open form, which belongs to one room and one source. @type {Form | null} */
  form = null;
  preparingReport = false;
  /** The viewer's choices that hold for every room, until the page is closed. */
  choices = {
    /**
     * The timeline's range. Until it is chosen a review shows everything, and any other room its subject.
     * @type {string | null}
     */
    range: null,
    band: "alpha",
    everyMeasure: false,
    logFilter: "",
    order: { by: "Recording", sign: 1 },
  };
  /**
   * Called with what has changed: a message's type, "moment" for the cursor, or "state" for anything.
   * @type {(cause: string) => void}
   */
  changed = () => {};

  /**
   * The rooms that were known before the last hello message, which may be from another server.
   * @type {Set<Room>}
   */
  #earlierRooms = new Set();

  /** @param {Address} address @param {Preferences} preferences */
  constructor(address, preferences) {
    this.address = address;
    this.preferences = preferences;
  }

  /** The number of the room on show, or null for the overview or a folder's list. */
  get number() {
    const { address, rooms, library } = this;
    if (!rooms.length) return address.room ?? 0;
    const number = library && address.key ? library.keys.indexOf(address.key) : (address.room ?? -1);
    return number >= 0 && number < rooms.length ? number : rooms.length > 1 || library ? null : 0;
  }

  /** @returns {Room | null} */
  get room() {
    return this.rooms[this.number ?? -1] ?? null;
  }

  get scene() {
    return this.room && this.sceneOf(this.room, this.room.cursor);
  }

  /** The view on show: the one in the address, or Monitor if that one has nothing to show. */
  get view() {
    const { address, scene } = this;
    if (address.view === "cleaning" && scene?.source && !scene.source.features.cleaning) return "monitor";
    return address.view === "evidence" && scene && !isDisclosed(scene) ? "monitor" : address.view;
  }

  /** The address of what is on show, which a reload or a link would show again. @returns {Address} */
  get shownAddress() {
    const { address, room, library } = this;
    if (!room || room.cursor === null || room.mode !== "review") return address;
    const recording = library && { room: room.number, key: library.keys[room.number] };
    return { ...address, key: null, ...recording, t: room.cursor, start: null };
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

  /** Apply a message from the server. @param {Message} message */
  receive(message) {
    if (message.type === "hello") return this.#takeHello(message);
    if (message.type === "library") return this.changed("library");
    const known = this.rooms[message.room];
    if (message.type === "state" && known?.history_id !== message.state.history_id) {
      this.rooms[message.room] = new Room(message.room, message.state);
      if (known?.marking.table && message.state.marks && !this.#earlierRooms.has(known))
        this.rooms[message.room].continueFrom(known);
    } else {
      known.apply(message);
      this.#earlierRooms.delete(known);
    }
    const { room } = this;
    if (room?.number === message.room && ["state", "health"].includes(message.type)) {
      const { cursor } = room;
      room.followPlayer(this.#addressTime(room));
      this.#checkForm();
      if (room.cursor !== cursor) this.changed("moment");
    }
    if (this.number === null || this.number === message.room) this.changed(message.type);
  }

  /** Show what an address names. @param {Address} address */
  navigate(address) {
    this.address = address;
    const { room } = this;
    const t = room?.mode === "review" ? this.#addressTime(room) : null;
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

  /** Take the number of rooms, and any folder, from a new connection's first message. @param {Hello} hello */
  #takeHello({ rooms, library, keys = [], server = "" }) {
    // A number may now mean another recording, and a folder's list may have changed.
    if (library !== undefined || this.library) this.rooms = [];
    this.#earlierRooms = new Set(this.rooms);
    const same = this.library?.server === server && this.library.listing;
    this.library =
      library === undefined ? null : { name: library, keys, server, listing: same || new Poll() };
    this.rooms.length = rooms;
    this.#checkForm();
    this.changed("state");
  }

  /** Return the moment of a review that the address names, if it names one. @param {Room} room */
  #addressTime(room) {
    const { t, start, key } = this.address;
    // The moment of a folder's recording says nothing of another file.
    if (key && !this.library) return null;
    const wanted =
      t ?? (start === null || !room.source ? null : start + room.source.window_s + room.source.hop_s);
    return wanted === null ? null : destination(room, wanted);
  }

  /** Close the form if its room or source is no longer on show. */
  #checkForm() {
    const { form, number, room } = this;
    if (form?.room !== number || (room?.source && form.source !== room.source.name)) this.form = null;
  }
}
