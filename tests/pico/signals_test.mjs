// Samples, outputs and lines.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { PIN } from '../../firmware-sim/boards/pico/emulator/pins.mjs';
import { FullLoad } from './full_load.mjs';
import { MS, Stand, US, voltsOf } from './stand.mjs';
import { FLAG, MARK, sine, steady, UNTIL } from './wire.mjs';

const CODES = [0x0000, 0xffff, 0x8000, 0x7fff, 0x1234, 0xa5c3, 0x5a3c, 0xedcb];
const steadyInputs = { volts: () => CODES.map(voltsOf) };

test('under full load no sample is lost or misplaced, though the host pauses for 100 ms', () => {
  const load = new FullLoad({ aheadLevels: 16000 });
  const { freeShare, samples, lost, misplaced } = load.stream(160 * MS, 100 * MS);
  assert.deepEqual({ samples, lost, misplaced }, { samples: 3200, lost: 0, misplaced: 0 });
  assert.ok(freeShare >= 0.2, `${freeShare} of the processor is free`);
  load.stand.assertSound();
});

for (const falling of [false, true]) {
  const way = falling ? 'falling' : 'rising';
  for (const [comparator, limitUs] of [
    [true, 2],
    [false, 100],
  ]) {
    const who = comparator ? "the comparator's pin" : "the firmware's threshold";
    test(`${who} closes the shutter within ${limitUs} us of a ${way} response`, () => {
      const load = new FullLoad({ comparator, aheadLevels: 1000 });
      const slowestNs = load.slowestTrip(8, falling);
      assert.ok(slowestNs > 0 && slowestNs <= limitUs * US, `${slowestNs} ns`);
      const { lost, misplaced } = load.audit();
      assert.deepEqual({ lost, misplaced }, { lost: 0, misplaced: 0 });
      load.stand.assertSound();
    });
  }
}

test('a trip is stamped with its time, and a comparator gets its threshold from output 6', () => {
  const stand = new Stand({ volts: () => Array(8).fill(-2.5) }, { comparator: true }).start({
    periodUs: 200,
  });
  stand.chip.drive(PIN.comparator, false);
  const flags = FLAG.shutter | FLAG.setThreshold | FLAG.arm;
  const armed =
    1 +
    stand.enqueue({ samples: 20, flags: FLAG.baseline }, { samples: 20, flags, threshold: 1000 });
  assert.ok(stand.board.runUntil(() => stand.board.shutter, 10 * MS, US));
  assert.equal(stand.board.outputs[6] * 65536, 24576 + 1000);
  stand.chip.run(730 * US);
  stand.chip.drive(PIN.comparator, true);
  const trip = stand.awaitMark(MARK.comparator, armed);
  const afterUs = (trip.sample - stand.mark(MARK.start, armed).sample) * 200 + trip.ticks;
  assert.ok(Math.abs(afterUs - 731) <= 2, `${afterUs} us`);
  stand.ask(3, [], 0x82);
  assert.equal(stand.openOutput(6), 2);
});

test('a response that is past the threshold already keeps the shutter shut', () => {
  let responseV = 0;
  const stand = new Stand({
    volts: () => Array(8).fill(responseV),
    setShutter: assert.fail,
  }).start();
  stand.awaitMark(MARK.end, stand.enqueue({ samples: 20, flags: FLAG.baseline }));
  responseV = 1;
  const flags = FLAG.shutter | FLAG.setThreshold | FLAG.arm;
  stand.awaitMark(MARK.alreadyPast, stand.enqueue({ samples: 20, flags, threshold: 3000 }));
});

test('the chosen inputs come in offset binary', () => {
  const stand = new Stand(steadyInputs).start({ inputs: 0b10110010 });
  stand.runUntil(() => stand.samples.length > 0);
  assert.deepEqual(stand.samples[0], [0xffff, 0x1234, 0xa5c3, 0xedcb]);
});

test('outputs change together on the tick, and each sample sees its own level', () => {
  const changes = [];
  let loopedV = 0;
  const stand = new Stand({
    setOutput(output, share) {
      changes.push({ at: stand.chip.now });
      if (output === 20) loopedV = 5 * share;
    },
    volts: () => Array(8).fill(loopedV),
  });
  const outputs = [0, 7, 12, 20];
  stand.start({ outputs });
  const number = stand.enqueue({
    samples: 40,
    courses: outputs.map((output) => sine(output, 32768, 30000, 1 / 16)),
  });
  stand.awaitMark(MARK.end, number);
  stand.run(2 * MS);
  const { sample } = stand.mark(MARK.start, number);
  for (let i = 0; i < 40; ++i) {
    const expectedV = (5 * (32768 + 30000 * Math.sin((2 * Math.PI * i) / 16))) / 65536;
    assert.ok(Math.abs(voltsOf(stand.samples[sample + i][0]) - expectedV) < 0.001);
  }
  assert.ok(changes.length > 150);
  for (const { at } of changes) assert.equal(Math.round(at - changes[0].at) % (50 * US), 0);
  stand.assertSound();
});

test('a slipped read is lost, and never recorded', () => {
  const stand = new Stand(steadyInputs).start();
  for (const bit of [0, 7, 14, 16, 60, 127]) {
    for (const clocks of [1, -1, 16]) {
      const before = stand.lost.length;
      stand.board.adc.slip = { bit, clocks };
      stand.run(2 * MS);
      const lost = stand.lost.length - before;
      assert.ok(lost >= 1 && lost <= 3, `${lost} lost for ${clocks} clocks at bit ${bit}`);
    }
  }
  stand.samples.forEach((codes) => {
    assert.deepEqual(codes, CODES);
  });
});

for (const [fault, change] of [
  ['is missing', { absent: true }],
  ['is set to oversample', { conversionNs: 9 * US }],
]) {
  test(`a converter that ${fault} gives no samples`, () => {
    const stand = new Stand(steadyInputs);
    Object.assign(stand.board.adc, change);
    stand.start().run(3 * MS);
    assert.equal(stand.samples.length, 0);
  });
}

test('a sample whose outputs came late is lost', () => {
  let loopedV = 0;
  const stand = new Stand({
    setOutput(_output, share) {
      loopedV = 20 * share - 10;
    },
    volts: () => Array(8).fill(loopedV),
  }).start();
  const number = stand.enqueue({ samples: 200, courses: [sine(0, 32768, 30000, 1 / 16)] });
  const { sample: start } = stand.awaitMark(MARK.start, number);
  // The work's interrupt is switched off for two samples.
  stand.chip.mcu.writeUint32(0xe000e180, 1 << 27);
  stand.chip.run(100 * US);
  stand.chip.mcu.writeUint32(0xe000e100, 1 << 27);
  stand.runUntil(() => stand.samples.length > start + 200);
  assert.ok(stand.lost.length >= 1 && stand.lost.length <= 3);
  stand.samples.slice(start, start + 200).forEach(([code], i) => {
    assert.ok(Math.abs(code - 32768 - 30000 * Math.sin((2 * Math.PI * i) / 16)) < 6, `sample ${i}`);
  });
});

test('a host that pauses for too long loses whole frames, and can still halt the board', () => {
  const stand = new Stand(steadyInputs).start();
  stand.enqueue({ samples: 1e6, flags: FLAG.shutter, courses: [steady(0, 100)] });
  stand.board.usb.reading = false;
  stand.run(210 * MS);
  stand.send(3);
  stand.runUntil(() => !stand.board.shutter, MS);
  stand.board.usb.reading = true;
  stand.runUntil(() => stand.samples.length > 4250);
  assert.ok(stand.lost[0] > 3800);
  stand.assertSound();
});

test('the wedge finds home, and steps there and back at full speed', () => {
  let steps = 30;
  const stand = new Stand({
    step(forward) {
      steps += forward ? 1 : -1;
      stand.chip.drive(PIN.home, steps > 0);
    },
  }).start();
  const move = (flags, target) => {
    const number = stand.enqueue({
      samples: 1000,
      until: UNTIL.wedgeAtRest,
      flags,
      target,
      speed: 2,
    });
    assert.equal(stand.awaitMark(MARK.end, number).steps, target);
    assert.equal(steps, target);
  };
  move(FLAG.homeWedge, 0);
  move(FLAG.moveWedge, 101);
  move(FLAG.moveWedge, 40);
  assert.deepEqual(stand.lost, []);
  stand.assertSound();
});

test('both BCD ports are read, and lines that will not settle are flagged', () => {
  let lines = () => 0x987102;
  const stand = new Stand({ bcdLines: () => lines() }).start();
  const read = () => {
    const { wedge, k } = stand.awaitMark(MARK.end, stand.enqueue({ samples: 2 }));
    return [wedge, k];
  };
  assert.deepEqual(read(), [0x987, 0x102]);
  let readings = 0;
  lines = () => (++readings << 12) | 0x456;
  assert.deepEqual([read()[0] >> 15, read()[1]], [1, 0x456]);
  // Every 20 us, 099 and 100 take turns, with 199 for 3 us between them.
  lines = () => {
    const us = (stand.chip.now / US) % 40.3;
    return (us % 20.15 < 3 ? 0x199 : us < 20.15 ? 0x099 : 0x100) << 12;
  };
  stand.awaitMark(MARK.end, stand.enqueue({ samples: 1000, flags: FLAG.trackWedge }));
  const seen = new Set(
    stand.marks.filter(({ kind }) => kind === MARK.wedge).map(({ wedge }) => wedge),
  );
  assert.deepEqual(seen, new Set([0x099, 0x100]));
  stand.assertSound();
});

test('a segment waits for the trigger input, and the next raises the trigger output', () => {
  const edges = [];
  const stand = new Stand({ setTrigger: () => edges.push(stand.chip.now) }).start();
  const waiting = stand.enqueue(
    { samples: 1000, until: UNTIL.trigger },
    { samples: 10, flags: FLAG.trigger },
  );
  stand.run(2 * MS);
  const triggeredAt = stand.chip.now;
  stand.chip.drive(PIN.triggerInput, true);
  stand.awaitMark(MARK.end, waiting + 1);
  stand.run(MS);
  assert.ok(edges[0] > triggeredAt && edges[0] < triggeredAt + 105 * US);
  assert.ok(Math.abs(edges[1] - edges[0] - 500 * US) < 2 * US);
});
