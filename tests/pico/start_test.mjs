// From the UF2 file to an open serial port.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Board } from '../../firmware-sim/boards/pico/emulator/board.mjs';
import { checksum } from '../../firmware-sim/boards/pico/emulator/image.mjs';
import { image, imageWithout, MS, Stand } from './stand.mjs';

test('the boot ROM runs the loader only with its checksum', () => {
  assert.equal(checksum(Buffer.from('123456789')), 0x0376e6e7); // the catalogue's check value
  const flash = image();
  flash[100] ^= 1;
  assert.deepEqual([...new Board(flash).chip.broken], ["the loader's checksum is wrong"]);
});

for (const [step, rule] of Object.entries({
  release_pins: 'while in reset: the pin functions',
  release_timer: 'while in reset: the timer',
  release_pwm: 'while in reset: PWM',
  release_spi: 'while in reset: SPI0',
  release_usb: 'while in reset: USB',
  start_crystal: 'switched to a dead crystal',
  start_system_pll: 'switched to a dead PLL',
  start_usb_pll: 'USB is used without its 48 MHz',
  start_usb_clock: 'USB is used without its 48 MHz',
  start_reference_clock: 'without its microsecond tick',
  start_microseconds: 'without its microsecond tick',
  start_system_clock: "without the system's 133 MHz",
  start_spi_clock: 'SPI is used without its clock',
  aim_watchdog: 'not set to reset the whole chip',
  give_spi_pins: 'SPI has not been given',
})) {
  test(`an image without ${step}() is found out`, () => {
    const board = new Board(imageWithout(step));
    const found = () => [...board.chip.broken].some((broken) => broken.includes(rule));
    assert.ok(board.runUntil(found, 150 * MS), `broken: ${[...board.chip.broken]}`);
  });
}

test('an image without its pull-up does not appear on USB', () => {
  assert.throws(() => new Stand({}, {}, imageWithout('connect_to_bus')), /does not appear/);
});

test('an image that gives the timer no pins records nothing', () => {
  const stand = new Stand({}, {}, imageWithout('give_timer_pins')).start();
  stand.run(5 * MS);
  assert.equal(stand.samples.length, 0);
});

for (const [port, change, rule] of [
  [0, 0x80, 'the AD7606 is read in SPI mode 3, and needs 2'],
  [0, 0x100, "the AD7606's clock is too fast"],
  [1, 0x80, 'the DAC8568 is written in SPI mode 0, and needs 1'],
  [1, 0x200, "the DAC8568's clock is too fast"],
]) {
  test(`a port that is set wrongly is found out: ${rule}`, () => {
    const stand = new Stand();
    stand.chip.mcu.spi[port].control0 ^= change;
    stand.start().run(MS);
    assert.deepEqual([...stand.chip.broken], [rule]);
  });
}

test('the board describes itself on USB, and refuses what it does not know', () => {
  const stand = new Stand();
  const descriptor = (which, length = 255) => stand.board.ask(0x80, 6, which, 0, length);
  assert.equal(descriptor(0x100).subarray(8, 12).toString('hex'), '8a2e0a00');
  assert.equal(descriptor(0x200, 9).length, 9);
  assert.equal(descriptor(0x200, 64).length, 64);
  assert.equal(descriptor(0x200).length, descriptor(0x200).readUInt16LE(2));
  assert.equal(descriptor(0x600), null);
  assert.equal(descriptor(0x302).toString('utf16le', 2), 'photorig pico');
  const coding = Buffer.from('20a10700000008', 'hex');
  stand.board.ask(0x21, 0x20, 0, 0, 7, coding);
  assert.deepEqual(stand.board.ask(0xa1, 0x21, 0, 0, 7), coding);
  stand.state();
  for (const endpoint of [0x82, 0x02]) stand.board.ask(0x02, 1, 0, endpoint, 0);
  assert.equal(stand.state(), 1);
  stand.assertSound();
});

test('the board offers the outputs of the converters that are fitted', () => {
  for (const dacs of [1, 2, 3]) {
    const stand = new Stand({}, { dacs });
    const identity = stand.ask(1, [2], 0x81);
    assert.equal(identity.toString('latin1', 2, 7), 'pico\0');
    assert.equal(identity.at(-34), 8 * dacs);
    stand.start().ask(3, [], 0x82);
    assert.equal(stand.openOutput(8 * dacs - 1), 0);
    assert.equal(stand.openOutput(8 * dacs), 2);
    stand.assertSound();
  }
});

test("a new host gets nothing of the last one's stream", () => {
  const stand = new Stand().start();
  stand.pinging = false;
  stand.board.usb.reading = false;
  stand.run(10 * MS);
  stand.board.close();
  stand.board.open();
  const before = stand.board.usb.packets;
  stand.board.usb.reading = true;
  stand.run(5 * MS);
  // One packet was with the controller already, and an empty one may end it.
  assert.ok(stand.board.usb.packets - before <= 2);
  assert.equal(stand.ask(1, [], 0x81)[0], 1);
});
