// The image on its emulated board, with a host that keeps the board's time.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Board } from '../../firmware-sim/boards/pico/emulator/board.mjs';
import { flashOf } from '../../firmware-sim/boards/pico/emulator/image.mjs';
import { frame, frameReader, segment, startSignals, u16, u32 } from './wire.mjs';

export const US = 1e3;
export const MS = 1e6;
const FRAME_LEVELS = 117;
const MOST_UNCONFIRMED = 1600;

const folder =
  process.env.PHOTORIG_IMAGES ?? new URL('../../build/share/photorig', import.meta.url).pathname;
export const image = () => flashOf(readFileSync(`${folder}/pico.uf2`));

/** The image, with a function that returns at once. */
export function imageWithout(step) {
  const symbols = execFileSync('arm-none-eabi-nm', ['-C', `${folder}/pico.elf`], {
    encoding: 'utf8',
  });
  const [, address] = symbols.match(new RegExp(`^(\\w+) t .*::${step}\\(\\)`, 'im'));
  const flash = image();
  flash.writeUInt16LE(0x4770, 256 + (Number.parseInt(address, 16) & ~1) - 0x20000000);
  return flash;
}

export const voltsOf = (code) => ((code - 32768) * 10) / 32768;

export class Stand {
  /** By number, with holes for the lost. */
  samples = [];
  marks = [];
  damagedFrames = 0;
  pinging = true;

  #answers = new Map();
  #lastMarks = new Map();
  #sequence = 0;
  #channels = 2;
  #nextSegment = 0;
  #pingedAt = 0;
  #feed = { level: null, ahead: 0, claimed: 0, sent: 0, received: 0, played: 0, askedAt: 0 };

  constructor(wiring = {}, options = {}, flash = image()) {
    this.board = new Board(flash, wiring, options);
    this.chip = this.board.chip;
    this.board.usb.onPacket = frameReader((type, payload) => this.#take(type, payload));
    this.board.open();
  }

  send(type, payload = [], sequence = 0) {
    this.board.usb.write(frame(type, sequence, payload));
  }

  /** The payload of the next frame of `answerType`. */
  ask(type, payload, answerType, sequence = 0) {
    this.#answers.delete(answerType);
    this.send(type, payload, sequence);
    this.runUntil(() => this.#answers.has(answerType));
    return this.#answers.get(answerType);
  }

  /** The board's result. */
  attempt(type, payload) {
    this.#sequence = (this.#sequence + 1) & 255;
    return this.ask(type, payload, 0x83, this.#sequence)[1];
  }

  command(type, payload) {
    assert.equal(this.attempt(type, payload), 0, `the result of command ${type.toString(16)}`);
  }

  state() {
    return this.ask(2, [], 0x82)[1];
  }

  openOutput(output, { highest = 65535, table = null } = {}) {
    const limits = [output, ...u16(0), ...u16(highest), ...u16(output === 7 ? 32768 : 0)];
    return this.attempt(0x22, [...limits, ...(table ? [1, ...table.flatMap(u16)] : [0])]);
  }

  /** Starts a stream of protocol 2, and leaves the board ready for segments. */
  start({ periodUs = 50, inputs = 0xff, outputs = [0], maxOpenSamples, ...limits } = {}) {
    this.#channels = inputs.toString(2).replaceAll('0', '').length;
    this.command(0x20, startSignals(periodUs, inputs, maxOpenSamples));
    for (const output of outputs)
      assert.equal(this.openOutput(output, output === 7 ? {} : limits), 0);
    this.clear();
    return this;
  }

  clear() {
    this.command(0x21, [...u16(this.#nextSegment), ...u32(this.#feed.claimed)]);
  }

  /** From now on the board is kept `aheadLevels` ahead, with `level(position)`. */
  feed(level, aheadLevels) {
    Object.assign(this.#feed, { level, ahead: aheadLevels });
    this.runUntil(() => this.#feed.received > aheadLevels - FRAME_LEVELS, 1000 * MS);
  }

  /** In one frame. Gives the number of the first. */
  enqueue(...segments) {
    const first = this.#nextSegment;
    this.command(0x23, [
      ...u16(first),
      segments.length,
      ...u32(this.#feed.claimed),
      ...segments.flatMap(segment),
    ]);
    this.#nextSegment += segments.length;
    for (const { samples, courses = [] } of segments) {
      this.#feed.claimed += samples * courses.filter((course) => course[1] === 3).length;
    }
    return first;
  }

  mark(kind, number) {
    return this.#lastMarks.get(8 * number + kind);
  }

  awaitMark(kind, number, patienceNs) {
    this.runUntil(() => this.mark(kind, number), patienceNs);
    return this.mark(kind, number);
  }

  run(intervalNs) {
    const end = this.chip.now + intervalNs;
    this.runUntil(() => this.chip.now >= end, 2 * intervalNs);
  }

  runUntil(condition, patienceNs = 500 * MS) {
    const came = this.board.runUntil(() => {
      this.#tend();
      return condition();
    }, patienceNs);
    assert.ok(came, `waited in vain for ${condition}; broken rules: ${[...this.chip.broken]}`);
  }

  get lost() {
    return [...this.samples.keys()].filter((number) => this.samples[number] === undefined);
  }

  assertSound() {
    assert.deepEqual([...this.chip.broken], []);
    assert.equal(this.damagedFrames, 0);
  }

  #tend() {
    const { now } = this.chip;
    if (!this.pinging) return;
    if (now - this.#pingedAt >= 50 * MS) {
      this.#pingedAt = now;
      this.send(2);
    }
    const feed = this.#feed;
    if (feed.level === null || now - feed.askedAt < 5 * MS) return;
    const limit = Math.min(feed.played + feed.ahead, feed.received + MOST_UNCONFIRMED);
    for (; feed.sent + FRAME_LEVELS <= limit; feed.sent += FRAME_LEVELS) {
      const levels = Array.from({ length: FRAME_LEVELS }, (_, i) => u16(feed.level(feed.sent + i)));
      this.send(4, [1, ...u32(feed.sent), ...levels.flat()]);
    }
    feed.askedAt = now;
    this.send(5, [0, ...u32(feed.sent)]);
  }

  #take(type, payload) {
    if (type === null) {
      ++this.damagedFrames;
    } else if (type === 0x84) {
      const first = payload.readUInt32LE(1);
      for (let i = 0, at = 5; at < payload.length; ++i, at += 2 * this.#channels) {
        this.samples[first + i] = Array.from({ length: this.#channels }, (_, input) =>
          payload.readUInt16LE(at + 2 * input),
        );
      }
    } else if (type === 0x85) {
      const [ticks, steps, wedge, k] = [9, 11, 13, 15].map((at) => payload.readUInt16LE(at));
      const place = { segment: payload.readUInt16LE(3), sample: payload.readUInt32LE(5) };
      this.marks.push({ kind: payload[2], ...place, ticks, steps, wedge, k });
      this.#lastMarks.set(8 * place.segment + payload[2], this.marks.at(-1));
    } else if (type === 0x86) {
      this.#feed.received = payload.readUInt32LE(6);
      this.#feed.played = payload.readUInt32LE(10);
    } else {
      this.#answers.set(type, payload);
    }
  }
}
