// The flight's data. Lengths are millimetres and times are seconds.

/** @typedef {number[]} Vec */
/**
 * @typedef {{t: number, positions: number[], movers?: Vec[], closest: ?number, speed: number, age_ms: number,
 *   stray: ?number, yaws?: number[]}} Sample
 * @typedef {{t: number, agent: number, waypoint: Vec, subgoal: Vec, waits_for: ?number, age_ms: number,
 *   cell: Vec[], corridor: Vec[], wish?: Vec, limited?: boolean}} Intent
 * @typedef {{outcome: string, reason: ?string, failure_time_s: ?number, flight_time_s: ?number,
 *   min_separation_m: ?number, min_clearance_m: ?number, min_mover_clearance_m: ?number,
 *   peer_messages: number, lease_s: number}} Summary
 * @typedef {[time: number, text: string, subject: string]} Happening
 * @typedef {{generation: number, samples: Sample[], intents: Intent[], events: Happening[],
 *   summary: ?Summary}} Update
 * @typedef {{title: string, mode: string, paper: boolean, names: string[], goals: Vec[][], bounds: Vec[],
 *   obstacles: Vec[][], hidden_obstacles: number, radii: number[], downwash: number, limit: number,
 *   limit_shares: number[], routes: Vec[][], expected_s?: number, movers: {radius: number, height: ?number}[],
 *   reach: number, is_flat: boolean, takes_orders: boolean, tracking_bound: number,
 *   lease_ms: number, background: string, background_until: ?number}} Setting
 */

/** Told apart by most colour-blind readers. */
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7b4fb8", "#8c6d31", "#c2185b", "#5c7a00"];

/** @param {number} agent */
function colourOf(agent) {
  return COLOURS[agent % COLOURS.length];
}

/**
 * The index of the last entry at or before the time, or 0.
 * @param {{t: number}[]} entries
 * @param {number} time
 */
function indexAt(entries, time) {
  let [low, high] = [0, entries.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (entries[middle].t <= time) low = middle;
    else high = middle;
  }
  return low;
}

class Flight {
  /** @param {Setting} setting */
  constructor(setting) {
    this.setting = setting;
    this.agents = setting.names.length;
    this.generation = -1;
    this.intentCount = 0;
    /** @type {Sample[]} */
    this.samples = [];
    /** @type {Intent[][]} */
    this.intents = [];
    /** @type {Happening[]} */
    this.events = [];
    /** @type {?Summary} */
    this.summary = null;
  }

  /** @param {Update} update */
  add(update) {
    if (update.generation !== this.generation) {
      this.generation = update.generation;
      this.samples = [];
      this.intents = this.setting.names.map(() => []);
      this.intentCount = 0;
    }
    update.samples.forEach((sample) => this.samples.push(sample));
    update.intents.forEach((intent) => this.intents[intent.agent].push(intent));
    this.intentCount += update.intents.length;
    this.events = update.events;
    this.summary = update.summary;
  }

  get duration() {
    return this.samples.length ? this.samples[this.samples.length - 1].t : 0;
  }

  /** @param {number} agent */
  name(agent) {
    return this.setting.names[agent] || `agent ${agent}`;
  }

  /**
   * @param {number} index
   * @param {number} agent
   */
  sampled(index, agent) {
    return this.samples[index].positions.slice(3 * agent, 3 * agent + 3);
  }

  /**
   * The samples on either side of a time, and how far it is from the first to the second.
   * @param {number} time
   */
  around(time) {
    const before = indexAt(this.samples, time);
    const after = Math.min(before + 1, this.samples.length - 1);
    const span = this.samples[after].t - this.samples[before].t;
    return { before, after, share: span > 0 ? (time - this.samples[before].t) / span : 0 };
  }

  /**
   * Every drone's position, between samples too.
   * @param {number} time
   */
  positions(time) {
    if (!this.samples.length) return [];
    const { before, after, share } = this.around(time);
    return this.setting.names.map((_, agent) => mix(this.sampled(before, agent), this.sampled(after, agent), share));
  }

  /**
   * Every mover's, likewise.
   * @param {number} time
   */
  movers(time) {
    if (!this.samples.length) return [];
    const { before, after, share } = this.around(time);
    const from = this.samples[before].movers ?? [];
    const to = this.samples[after].movers ?? from;
    return from.map((position, mover) => mix(position, to[mover], share));
  }

  /**
   * Every drone's heading in rad, or none if all face +x.
   * @param {number} time
   */
  yaws(time) {
    return (this.samples[indexAt(this.samples, time)]?.yaws ?? []).map((yaw) => yaw / 1000);
  }

  /**
   * In mm/s, on the way to this sample.
   * @param {number} index
   * @param {number} agent
   */
  speed(index, agent) {
    if (index === 0) return 0;
    const step = subtract(this.sampled(index, agent), this.sampled(index - 1, agent));
    return Math.hypot(...step) / (this.samples[index].t - this.samples[index - 1].t);
  }

  /**
   * @param {number} agent
   * @param {number} time
   * @returns {Intent | undefined}
   */
  intent(agent, time) {
    const intent = this.intents[agent][indexAt(this.intents[agent], time)];
    return intent && intent.t <= time + 0.2 ? intent : undefined;
  }

  /**
   * The drones that are closer to another than the limit.
   * @param {Vec[]} positions
   * @param {number} time
   */
  tooClose(positions, time) {
    const { limit_shares: shares, downwash } = this.setting;
    const index = indexAt(this.samples, time);
    const widest = 2 * Math.max(...shares);
    const mayBeBroken = this.samples.slice(index, index + 2).some(({ closest }) => closest !== null && closest < widest - 1);
    const isUniform = shares.every((share) => share === shares[0]);
    // Positions lie between samples, so a breach that is known gets some play.
    const play = isUniform ? 10 : -10;
    /** @type {(a: Vec, b: Vec) => number} */
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], (a[2] - b[2]) / downwash);
    return positions.map((a, i) => mayBeBroken && positions.some((b, k) => i !== k && apart(a, b) < shares[i] + shares[k] + play));
  }
}
