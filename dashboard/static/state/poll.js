// @ts-check
// The latest answer of a route that is asked again and again.

const PERIOD_MS = 900;

/** The latest answer of a route, and the limit on how often it is asked for. @template Answer */
export class Poll {
  /** @type {Answer | null} */
  answer = null;
  /** @type {string | null} */
  #version = null;
  /** @type {unknown} */
  #question = null;
  #askedAt = -Infinity;
  #busy = false;

  /**
   * Ask, and return whether an answer came. There is one request at a time, and one a period.
   * @param {() => Promise<Answer | null>} ask
   * @param {string | null} version What the answer depends on. It is not asked for twice, unless null.
   * @param {unknown} question Someone is waiting when this changes, so the period does not hold.
   */
  async refresh(ask, version = null, question = null) {
    const known = version !== null && version === this.#version;
    const soon = performance.now() - this.#askedAt < PERIOD_MS;
    if (this.#busy || (question === this.#question && (known || soon))) return false;
    [this.#busy, this.#askedAt, this.#question] = [true, performance.now(), question];
    const answer = await ask();
    [this.#busy, this.#version] = [false, answer === null ? null : version];
    this.answer = answer ?? this.answer;
    return answer !== null;
  }
}
