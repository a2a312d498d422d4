// The heaviest work that the board promises: eight inputs at 20 kHz, four streamed outputs on three
// converters, three of them through tables, and a wedge that steps and is tracked.
import assert from 'node:assert/strict';
import { PIN } from '../../firmware-sim/boards/pico/emulator/pins.mjs';
import { MS, Stand, US, voltsOf } from './stand.mjs';
import { FLAG, MARK, streamed } from './wire.mjs';

const OUTPUTS = [0, 7, 9, 23];
const PERIOD_NS = 50 * US;
// A straight line to the last point, so that below it a drive is its level.
const TABLE = Array.from({ length: 65 }, (_, i) => Math.min(1024 * i, 65535));
const levelAt = (position) => 1 + ((position * 7919) % 64000);
const countedCode = (conversion, input) => (conversion * (2 * input + 1) + 4099 * input) & 0xffff;

export class FullLoad {
  /** The response, as a function of time. */
  responseVolts = () => 0;
  shutterEdges = [];
  /** From the last word for a sample's outputs to their latch. */
  leastMarginNs = Infinity;

  #conversions = 0;
  #played = 0;
  #segments = [];

  /** Inputs 1 to 4 are wired to the outputs, and 5 to 7 count the conversions. */
  constructor(options = {}) {
    const volts = (timeNs) => {
      ++this.#conversions;
      const looped = OUTPUTS.map((output) => this.stand?.board.outputs[output] * 20 - 10);
      const counted = [5, 6, 7].map((input) => voltsOf(countedCode(this.#conversions, input)));
      return [this.responseVolts(timeNs), ...looped, ...counted];
    };
    const setShutter = (open) => this.shutterEdges.push({ open, at: this.stand.chip.now });
    const setOutput = (output) => {
      if (!OUTPUTS.includes(output)) return;
      const { chip, board } = this.stand;
      this.leastMarginNs = Math.min(this.leastMarginNs, chip.now - board.bus.loadedAt);
    };
    this.stand = new Stand({ volts, setShutter, setOutput, bcdLines: () => 0x123456 }, options);
    this.stand.start({ outputs: OUTPUTS, table: TABLE });
    this.stand.feed(levelAt, options.aheadLevels ?? 4000);
  }

  /** Queues segments, each of which turns the wedge round. Gives the number of the first. */
  enqueue(...segments) {
    const full = segments.map(({ flags = 0, ...rest }) => ({
      ...rest,
      flags: flags | FLAG.moveWedge | FLAG.trackWedge | FLAG.holdLevel,
      target: this.#played++ % 2 === 0 ? 60000 : 0,
      speed: 1,
      courses: OUTPUTS.map(streamed),
    }));
    const first = this.stand.enqueue(...full);
    this.#segments.push(...full.map(({ samples }, i) => ({ number: first + i, samples })));
    return first;
  }

  setComparator(high) {
    this.stand.chip.drive(PIN.comparator, high);
  }

  /** Waits for the end, and counts the samples that lack their own stimulus or their own conversion. */
  audit() {
    const { stand } = this;
    const last = this.#segments.at(-1).number;
    const halt = () => stand.marks.at(-1).kind === MARK.halted;
    stand.runUntil(() => halt() || stand.mark(MARK.end, last), 20000 * MS);
    assert.ok(!halt(), 'the board has halted');
    const end = stand.mark(MARK.end, last).sample;
    stand.runUntil(() => stand.samples.length >= end);
    let position = 0;
    let misplaced = 0;
    let before = null;
    for (const { number, samples } of this.#segments) {
      const start = stand.mark(MARK.start, number).sample;
      for (let sample = start; sample < start + samples; ++sample, position += OUTPUTS.length) {
        const codes = stand.samples[sample];
        if (codes === undefined) continue;
        before ??= [...Array(65536).keys()].find(
          (count) => countedCode(count + sample, 5) === codes[5],
        );
        const played = OUTPUTS.every((_, i) => codes[1 + i] === levelAt(position + i));
        const counted = [5, 6, 7].every(
          (input) => codes[input] === countedCode(before + sample, input),
        );
        if (!played || !counted) ++misplaced;
      }
    }
    return { samples: position / OUTPUTS.length, lost: stand.lost.length, misplaced };
  }

  /** Streams for a time, with the host deaf and dumb for `pauseNs` in the middle. */
  stream(intervalNs, pauseNs) {
    const { stand } = this;
    const samples = Math.round(intervalNs / PERIOD_NS / 5);
    const flags = FLAG.shutter | FLAG.setThreshold | FLAG.arm;
    const first = this.enqueue(...Array(5).fill({ samples, flags, threshold: 50000 }));
    stand.awaitMark(MARK.start, first);
    const from = {
      now: stand.chip.now,
      asleep: stand.chip.asleepNs,
      packets: stand.board.usb.packets,
    };
    stand.run((intervalNs - pauseNs) / 2);
    const passedNs = stand.chip.now - from.now;
    const freeShare = (stand.chip.asleepNs - from.asleep) / passedNs;
    const packetsPerMs = ((stand.board.usb.packets - from.packets) / passedNs) * MS;
    stand.board.usb.reading = false;
    stand.chip.run(pauseNs);
    stand.board.usb.reading = true;
    return { freeShare, packetsPerMs, ...this.audit() };
  }

  /**
   * Lets the response cross the threshold once in each trial, each time at a later phase of the
   * sample. Gives the longest wait for the shutter.
   */
  slowestTrip(trials, falling) {
    const { stand } = this;
    const direction = falling ? FLAG.falling : 0;
    let slowestNs = 0;
    for (let trial = 0; trial < trials; ++trial) {
      this.responseVolts = () => 0;
      this.setComparator(falling);
      const armed =
        1 +
        this.enqueue(
          { samples: 30, flags: FLAG.baseline },
          {
            samples: 3,
            flags: FLAG.shutter | FLAG.setThreshold | FLAG.arm | direction,
            threshold: 3000,
          },
          { samples: 1 },
        );
      stand.board.runUntil(() => stand.board.shutter, 10 * MS, US);
      stand.chip.run(US + (trial * 2 * PERIOD_NS) / trials);
      const crossedAt = stand.chip.now;
      this.responseVolts = (timeNs) => (timeNs < crossedAt ? 0 : falling ? -1 : 1);
      this.setComparator(!falling);
      stand.awaitMark(MARK.comparator, armed);
      stand.awaitMark(MARK.end, armed + 1);
      slowestNs = Math.max(slowestNs, this.shutterEdges.at(-1).at - crossedAt);
    }
    return slowestNs;
  }
}
