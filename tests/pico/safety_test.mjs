// Whatever happens, the lights go out and the current goes to zero.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MS, Stand, US } from './stand.mjs';
import { FLAG, MARK, steady, streamed } from './wire.mjs';

const isSafe = ({ shutter, outputs }) =>
  !shutter && outputs.every((share, i) => share === (i === 7 ? 0.5 : 0));

function lit(settings = {}) {
  const stand = new Stand().start({
    periodUs: 1000,
    inputs: 3,
    outputs: [0, 7, 12, 23],
    ...settings,
  });
  const courses = [steady(0, 30000), steady(7, 40000), steady(12, 1000), steady(23, 2000)];
  stand.enqueue({ samples: 1e6, flags: FLAG.shutter, courses });
  stand.runUntil(() => stand.board.shutter);
  assert.deepEqual(
    [0, 7, 12, 23].map((output) => stand.board.outputs[output] * 65536),
    [30000, 40000, 1000, 2000],
  );
  return stand;
}

function timeToSafety(t, stand) {
  const from = stand.chip.now;
  assert.ok(stand.board.runUntil(() => isSafe(stand.board), 1000 * MS, 10 * US));
  t.diagnostic(`safe after ${((stand.chip.now - from) / MS).toFixed(2)} ms`);
  return stand.chip.now - from;
}

for (const dacsWakeAt of [0, 0x8000]) {
  test(`nothing stirs from power-up or through a reset, if the converters wake at ${dacsWakeAt}`, () => {
    const stirs = [];
    const note = (...what) => stirs.push(what);
    const stand = new Stand(
      { setOutput: note, setShutter: note, setTrigger: note, step: note },
      { dacsWakeAt },
    );
    assert.ok(stand.board.enabled);
    stand.chip.start();
    stand.board.open();
    stand.start({ outputs: [0, 7] }).run(MS);
    assert.deepEqual(stirs, []);
    stand.assertSound();
  });
}

test('converters that have lost their power work again in the next stream, without a jolt', () => {
  const changes = [];
  const stand = new Stand({ setOutput: (...change) => changes.push(change) });
  for (const dac of stand.board.bus.dacs) {
    dac.referenceOn = false;
    dac.clear();
  }
  stand.start().enqueue({ samples: 1000, courses: [steady(0, 16384)] });
  stand.run(MS);
  assert.deepEqual(changes, [[0, 0.25]]);
});

test('a reset puts all out at once, and the boot ROM leaves it so', () => {
  const stand = lit();
  stand.chip.stop();
  assert.ok(isSafe(stand.board) && !stand.board.enabled);
});

test('a silent host puts all out within 500 ms', (t) => {
  const stand = lit();
  stand.state();
  assert.ok(timeToSafety(t, stand) < 500 * MS);
  assert.equal(stand.state(), 3);
  assert.equal(stand.chip.resets, 0);
  stand.assertSound();
});

test('a pulled cable puts all out within 500 ms, on a board with a supply of its own', (t) => {
  const stand = lit();
  stand.state();
  stand.board.usb.plug(false);
  assert.ok(timeToSafety(t, stand) < 500 * MS);
  stand.board.usb.plug(true);
  stand.board.open();
  assert.equal(stand.state(), 3);
  assert.deepEqual([...stand.chip.broken], []);
});

test('a halt does not wait for the next tick', (t) => {
  const stand = lit({ periodUs: 50000 });
  stand.send(3);
  assert.ok(timeToSafety(t, stand) < MS);
  stand.run(400 * MS);
  assert.equal(stand.chip.resets, 0);
  stand.assertSound();
});

for (const everything of [false, true]) {
  test(`the watchdog puts all out when ${everything ? 'the whole firmware' : 'the main loop'} hangs`, (t) => {
    const stand = lit();
    stand.chip.hang(everything);
    assert.ok(timeToSafety(t, stand) < 200 * MS);
    assert.equal(stand.chip.resets, 1);
    stand.board.open();
    assert.equal(stand.state(), 1);
    assert.ok(isSafe(stand.board));
  });
}

test('the watchdog puts all out when the ticks stop', () => {
  const stand = lit();
  stand.chip.mcu.writeUint32(0x400500a0, 0);
  stand.runUntil(() => isSafe(stand.board), 200 * MS);
  assert.equal(stand.chip.resets, 1);
});

test("the shutter's cap halts the board", (t) => {
  const stand = lit({ maxOpenSamples: 20 });
  assert.ok(timeToSafety(t, stand) <= 20 * MS);
  assert.equal(stand.state(), 5);
});

test('a streamed level beyond its cap never comes out', () => {
  let highest = 0;
  const setOutput = (_output, share) => {
    highest = Math.max(highest, share * 65536);
  };
  const stand = new Stand({ setOutput }).start({ highest: 1000 });
  stand.feed((position) => 100 * position, 200);
  stand.awaitMark(MARK.halted, stand.enqueue({ samples: 100, courses: [streamed(0)] }));
  assert.equal(stand.state(), 7);
  assert.equal(highest, 1000);
  assert.ok(isSafe(stand.board));
  stand.assertSound();
});
