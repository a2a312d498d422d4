// For `./dev pico figures`: the figures of docs/pico.md, which take too long for the tests.
import { FullLoad } from './full_load.mjs';
import { MS, US } from './stand.mjs';

const TRIALS = 250;

function report(what, value, unit, isMet = true) {
  console.log(
    `${what.padEnd(58)}${value.toFixed(Number.isInteger(value) ? 0 : 2).padStart(9)} ${unit}${isMet ? '' : '  FAILS'}`,
  );
  if (!isMet) process.exitCode = 1;
}

let leastMarginNs = Infinity;
function finish(load) {
  leastMarginNs = Math.min(leastMarginNs, load.leastMarginNs);
  load.stand.assertSound();
}

const load = new FullLoad({ aheadLevels: 32768 });
const stream = load.stream(10000 * MS, 100 * MS);
report('Samples in 10 s, with a pause of 100 ms', stream.samples, '');
report('  lost', stream.lost, '', stream.lost === 0);
report('  misplaced', stream.misplaced, '', stream.misplaced === 0);
report('Processor free', 100 * stream.freeShare, '%', stream.freeShare >= 0.2);
report('USB packets, both ways', stream.packetsPerMs, 'a ms');
const { sram } = load.stand.chip.mcu;
const LOADER_AND_STACK = 0x41000;
const untouched = sram.subarray(LOADER_AND_STACK).findIndex((byte) => byte !== 0xa5);
report('Stack, deepest seen', sram.length - LOADER_AND_STACK - untouched, 'bytes', untouched > 0);
finish(load);

for (const [what, comparator, limitUs] of [
  ["Comparator's pin to shutter", true, 2],
  ["Crossing to shutter, by the firmware's threshold", false, 100],
]) {
  const trips = new FullLoad({ comparator, aheadLevels: 1000 });
  const slowestUs =
    Math.max(trips.slowestTrip(TRIALS, false), trips.slowestTrip(TRIALS, true)) / US;
  report(what, slowestUs, 'us', slowestUs <= limitUs);
  const { lost, misplaced } = trips.audit();
  report('  samples lost or misplaced meanwhile', lost + misplaced, '', lost + misplaced === 0);
  finish(trips);
}
report("Least time to spare, from a sample's last word to its tick", leastMarginNs / US, 'us');
