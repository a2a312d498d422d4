// usage: node serve.mjs IMAGE.uf2
// Runs the image for photorig-sim, which holds the bench. The two take turns on standard input and
// output. A message is four doubles: its kind, a time in seconds, and two values. pico_board.cpp
// has the same list of kinds.
import { readFileSync, readSync, writeSync } from 'node:fs';
import { Board } from './board.mjs';
import { flashOf } from './image.mjs';
import { PIN } from './pins.mjs';
import { setupPacket } from './usb_host.mjs';

const KIND = {
  bytes: 0,
  run: 1,
  reset: 2,
  hang: 3,
  done: 4,
  output: 5,
  shutter: 6,
  step: 7,
  convert: 8,
  lines: 9,
};
// The host counts its patience on the wall clock, so a turn is cut short by that clock too.
const LONGEST_TURN_MS = 5;
// A conversion asks for the past, so the bench's clock keeps this far behind where that does no harm.
const BENCH_LAG_NS = 11e3;

function read(count) {
  const bytes = Buffer.from(new ArrayBuffer(count));
  for (let have = 0; have < count; ) {
    const more = readSync(0, bytes, have, count - have);
    if (more === 0) process.exit(0);
    have += more;
  }
  return bytes;
}
const readNumbers = (count) => new Float64Array(read(8 * count).buffer);

let untold = [];
let startNs = null; // until the port is open, the bench's time stands still
function tell(kind, timeNs, first = 0, second = 0) {
  const timeS = startNs === null ? 0 : (timeNs - startNs) / 1e9;
  untold.push(new Uint8Array(Float64Array.of(kind, timeS, first, second).buffer));
}
function flush() {
  const bytes = Buffer.concat(untold);
  untold = [];
  for (let sent = 0; sent < bytes.length; ) sent += writeSync(1, bytes, sent);
}

// The trigger output is wired back to the trigger input.
let ownTrigger = false;
let benchTrigger = false;
const showTrigger = () => chip.drive(PIN.triggerInput, ownTrigger || benchTrigger);

/** Each answer ends with the home switch and the bench's trigger. */
function ask(count, ...question) {
  tell(...question);
  flush();
  const answer = readNumbers(count + 2);
  chip.drive(PIN.home, answer[count] === 0);
  benchTrigger = answer[count + 1] !== 0;
  showTrigger();
  return answer.subarray(0, count);
}

const board = new Board(flashOf(readFileSync(process.argv[2])), {
  volts: (timeNs) => ask(8, KIND.convert, timeNs),
  bcdLines: () => ask(1, KIND.lines, chip.now)[0],
  setOutput: (output, share) => tell(KIND.output, chip.now, output, share),
  setShutter: (open) => tell(KIND.shutter, chip.now - BENCH_LAG_NS, Number(open)),
  step: (forward) => ask(0, KIND.step, chip.now - BENCH_LAG_NS, Number(forward)),
  setTrigger(high) {
    ownTrigger = high;
    showTrigger();
  },
});
const { chip, usb } = board;

let packets = [];
usb.onPacket = (packet) => packets.push(packet);
const toldRules = new Set();

function endTurn() {
  for (const rule of chip.broken) {
    if (!toldRules.has(rule))
      writeSync(2, `photorig-sim: warning: a real chip may behave otherwise: ${rule}\n`);
    toldRules.add(rule);
  }
  const bytes = Buffer.concat(packets);
  packets = [];
  tell(KIND.bytes, chip.now, bytes.length);
  untold.push(bytes);
  tell(KIND.done, chip.now);
  flush();
}

function run(intervalNs) {
  const end = chip.now + intervalNs;
  const lastMs = performance.now() + LONGEST_TURN_MS;
  do {
    chip.run(Math.min(end - chip.now + 1, 100e3));
  } while (chip.now < end && performance.now() < lastMs);
}

// They reach the whole process group. This ends with its input, once the simulator has finished.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});

board.open();
// A real port would vanish with a reset, and the host would open it again.
chip.onReset.push(() => usb.control(setupPacket(0, 9, 1, 0, 0), null, () => {}));
startNs = chip.now;
endTurn();
for (;;) {
  const [kind, timeS, count] = readNumbers(4);
  if (kind === KIND.bytes) usb.write(read(count));
  if (kind === KIND.reset) chip.start();
  if (kind === KIND.hang) chip.hang(false);
  if (kind === KIND.run) run(timeS * 1e9);
  if (kind !== KIND.bytes) endTurn();
}
