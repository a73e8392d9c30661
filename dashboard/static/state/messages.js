// @ts-check
// The types of what the server sends. docs/dashboard.md says what the public keys mean.

/**
 * @typedef {[channel: string, problem: string]} Fault
 * @typedef {[string, string]} Pair
 * @typedef {{ name: string, kind: string, unit: string }} AuxiliaryChannel
 * @typedef {{ count: number, families: string[], left_out: string[], window_s: number, hop_s: number,
 *   cleaning: string | null }} FeatureSet
 * @typedef {{ name: string, sha256: string, classes: Pair, families: string[], cohort: string,
 *   follows?: boolean }} Model
 * @typedef {{ held: boolean, speed: number, t: number }} Player
 * @typedef {{ name: string, type: string, connected: boolean, silent_s: number | null }} RecordedStream
 * @typedef {{ take: { number: number }, clean_s: number, enough_s: number, checked: boolean }} TakeState
 * @typedef {{ t_end: number, faults: Fault[], bridges: Pair[] }} ElectrodeStates
 * @typedef {{ t_start: number, sfreq: number, data: string }} Waveforms
 * @typedef {{ kind: string, t: number, text: string, duration_s: number, moved_to?: number | null }} LogEvent
 * @typedef {{ t: number, name: string, text: string }} LogEntry
 * @typedef {{ feature: string, label: string, unit: string }} NamedFeature
 */

/**
 * @typedef {object} Source
 * @property {string} name
 * @property {number} sfreq
 * @property {number} speed
 * @property {boolean} simulated
 * @property {boolean} in_training_set
 * @property {boolean} vouched
 * @property {string[]} channels The model's.
 * @property {string[]} interpolated
 * @property {Record<string, [number, number]>} positions
 * @property {number} window_s
 * @property {number} hop_s
 * @property {number} delay_s
 * @property {string[]} electrodes
 * @property {Record<string, string>} own_names
 * @property {AuxiliaryChannel[]} auxiliary
 * @property {string[]} bads
 * @property {string[]} warnings
 * @property {string | null} no_model
 * @property {string[]} teach
 * @property {FeatureSet} features
 * @property {number | null} end_s
 * @property {boolean} endless
 */

/**
 * @typedef {object} Recording
 * @property {string} folder
 * @property {number} free_bytes
 * @property {number} bytes_per_s
 * @property {string | null} problem
 * @property {number} samples
 * @property {number} markers
 * @property {number} waiting_s
 * @property {number} lost_s
 * @property {RecordedStream[]} streams
 * @property {string[]} offered
 */

/**
 * @typedef {object} BlockState
 * @property {string} name
 * @property {number} seconds
 * @property {string} instruction
 * @property {number} takes
 * @property {boolean} skipped
 * @property {TakeState | null} shown
 */

/**
 * @typedef {object} ProtocolState
 * @property {BlockState[]} blocks
 * @property {number | null} running
 * @property {number | null} left_s
 * @property {number | null} upcoming
 */

/**
 * @typedef {object} Health
 * @property {boolean} takes_controls
 * @property {boolean} revisiting
 * @property {ProtocolState | null} protocol
 * @property {"connecting" | "disconnected" | "waiting" | "live" | "stale" | "ended"} state
 * @property {number} t_now
 * @property {number | null} measured_sfreq
 * @property {number} behind_s
 * @property {number | null} latency_ms
 * @property {number} lost
 * @property {number} missed
 * @property {number} malformed
 * @property {string | null} warning
 * @property {Fault[]} faults
 * @property {Pair[]} bridges
 * @property {boolean} loading
 * @property {string[]} unfollowed
 * @property {Recording | null} recording
 * @property {Player | null} player
 * @property {boolean} has_past
 * @property {{ start_s: number, end_s: number, analysed: number } | null} review
 */

/**
 * @typedef {object} Decision
 * @property {string} state
 * @property {string} reason
 * @property {number} clean_s
 * @property {string | null} [label]
 * @property {number | null} [p]
 * @property {[number, number] | null} [interval]
 * @property {[number, number] | null} [thresholds]
 * @property {boolean} [paused]
 * @property {boolean} [p_withheld]
 * @property {[feature: string, sd: number][]} [deviations]
 */

/**
 * @typedef {object} Verdict
 * @property {number} index
 * @property {number} t_end
 * @property {boolean} usable
 * @property {number | null} p
 * @property {number} weight
 * @property {string | null} reason
 * @property {Decision} decision
 * @property {string | null} [now]
 * @property {Record<string, number>} families
 * @property {[feature: string, effect: number][]} influences
 */

/**
 * @typedef {object} Subject
 * @property {number | null} turn Null for one of a replayed session who has not been played.
 * @property {string} code
 * @property {number} start_s
 * @property {number | null} end_s
 * @property {string | null} state How they ended, or stand now.
 * @property {string | null} label
 * @property {boolean} [p_withheld]
 */

/**
 * @typedef {object} Windows Columns, with a row for each window.
 * @property {number[]} index
 * @property {number[]} t_end
 * @property {(number | null)[]} p
 * @property {number[]} weight
 * @property {(number | null)[]} accumulated_p
 * @property {(number | null)[]} low
 * @property {(number | null)[]} high
 * @property {string[]} state
 * @property {(string | null)[]} reason
 * @property {(number | null)[]} turn Whose it is.
 * @property {boolean[]} p_withheld
 * @property {(string | null)[]} now
 * @property {(number | null)[][]} family_percents A column for each of the model's families.
 */

/**
 * @typedef {object} RoomState
 * @property {string} history_id
 * @property {Source | null} source
 * @property {Model | null} model
 * @property {Health} health
 * @property {Decision | null} decision
 * @property {Verdict | null} verdict
 * @property {import("./marking.js").MarksState | null} [marks] A review's.
 * @property {number | null} verdict_turn
 * @property {Subject[]} subjects
 */

/**
 * @typedef {object} Moment An earlier time of a room.
 * @property {number} t
 * @property {Verdict | null} verdict
 * @property {ElectrodeStates[]} electrodes
 * @property {{ onset_s: number, text: string, duration_s: number }[]} markers
 * @property {boolean} pending
 * @property {Subject} subject
 * @property {Decision | null} decision Null where the present one holds.
 */

/**
 * @typedef {{ type: "state", state: RoomState }
 *   | { type: "health", health: Health }
 *   | { type: "decision", decision: Decision }
 *   | { type: "verdict", verdict: Verdict, turn: number | null, counts: boolean, p_withheld: boolean }
 *   | { type: "windows", windows: Windows & { counts: boolean[] } }
 *   | { type: "event", event: LogEvent }
 *   | { type: "events", events: LogEvent[] }
 *   | { type: "waveforms", waveforms: Waveforms }
 *   | { type: "electrodes", electrodes: ElectrodeStates }} RoomMessage
 * @typedef {{ type: "hello", rooms: number, library?: string, keys?: string[], server?: string }} Hello
 * @typedef {Hello | { type: "library" } | (RoomMessage & { room: number })} Message
 */

export {};
