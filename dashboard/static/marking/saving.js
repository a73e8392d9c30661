// @ts-check
// Sends the changes to a review's marks, which the server saves at once.

import { callRoom } from "../connection.js";
import { state } from "../store.js";

/** @import { Change, Send } from "../state/marking.js" */
/** @import { Room } from "../state/room.js" */

/** @param {Room} room @returns {Send} */
const sender = (room) => async (change) => (await callRoom(room, "marks", change)).json();

/** Draw the page when a save begins, and again when it ends. @param {Promise<void>} saving */
async function redrawAround(saving) {
  state.changed("moment");
  await saving;
  state.changed("state");
}

/** @param {Room} room @param {() => Change | null} plan */
export const save = (room, plan) => redrawAround(room.marking.change(plan, sender(room)));

/** @param {Room} room @param {boolean} again */
export const undo = (room, again) => redrawAround(room.marking.undo(again, sender(room)));

/** Mark a channel as bad throughout, or take that mark off. @param {Room} room @param {string} name */
export const toggleChannel = (room, name) =>
  save(room, () => {
    const change = room.marking.channelToggle(name);
    // Just after its mark is taken off, a channel is still among the source's bad ones.
    const ours = [...room.marking.undoStack, ...room.marking.redoStack].some((each) =>
      each.remove.some((mark) => mark.channel === name),
    );
    if (change.add.length && !ours && room.source?.bads.includes(name))
      throw new Error("The recording itself marks that channel as bad. Change the mark there.");
    return change;
  });
