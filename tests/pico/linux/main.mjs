// usage: node main.mjs GUEST_FOLDER
// For `./dev pico linux`. A Linux kernel in QEMU, without a network, enumerates the emulated Pico,
// and a second of all eight inputs at 20 kHz passes through its driver.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { Board } from '../../../firmware-sim/boards/pico/emulator/board.mjs';
import { image, MS, voltsOf } from '../stand.mjs';
import { frame, frameReader, startSignals } from '../wire.mjs';
import { redirect } from './usb_redirection.mjs';

const SAMPLES = 20000;
const PATIENCE_MS = 600e3;
const guest = process.argv[2];
const folder = mkdtempSync(`${tmpdir()}/photorig-pico-`);

let conversions = 0;
const board = new Board(image(), {
  volts() {
    ++conversions;
    return Array.from({ length: 8 }, (_, input) => voltsOf((conversions + 1000 * input) & 0xffff));
  },
});
board.awaitAddress();

const connection = async (name) =>
  (await once(createServer().listen(`${folder}/${name}`), 'connection'))[0];
const connections = Promise.all([connection('usb'), connection('serial')]);
const options = [
  '-accel tcg -m 256 -nodefaults -nic none -display none -no-reboot -usb -serial stdio',
  '-serial chardev:serial -device usb-redir,chardev=usb,port=1',
].flatMap((words) => words.split(' '));
for (const name of ['usb', 'serial'])
  options.push('-chardev', `socket,id=${name},path=${folder}/${name}`);
options.push(
  '-kernel',
  `${guest}/vmlinuz`,
  '-initrd',
  `${guest}/initrd`,
  '-append',
  'console=ttyS0 quiet panic=-1',
);
const qemu = spawn('qemu-system-x86_64', options, { stdio: ['ignore', 'pipe', 'inherit'] });
process.on('exit', () => {
  qemu.kill();
  rmSync(folder, { recursive: true });
});
qemu.on('exit', () => assert.fail('QEMU has ended'));
setTimeout(() => assert.fail('the guest has not finished in ten minutes'), PATIENCE_MS);
let said = '';
qemu.stdout.on('data', (text) => {
  said += text;
  process.stdout.write(text);
});

const [usbSocket, serial] = await connections;
redirect(board, usbSocket);

const answers = new Map();
let samples = 0;
let firstCode = null;
let started = false;
serial.on(
  'data',
  frameReader((type, payload) => {
    assert.notEqual(type, null, 'a frame is damaged');
    answers.set(type, payload);
    if (type !== 0x84) return;
    assert.equal(payload.readUInt32LE(1), samples, 'samples are lost');
    firstCode ??= payload.readUInt16LE(5);
    for (let at = 5; at < payload.length; at += 16, ++samples) {
      for (let input = 0; input < 8; ++input) {
        assert.equal(
          payload.readUInt16LE(at + 2 * input),
          (firstCode + samples + 1000 * input) & 0xffff,
        );
      }
    }
  }),
);

// The two emulators have clocks of their own, so the stream runs only while the guest asks for data.
async function runUntil(condition) {
  while (!condition()) {
    board.runUntil(() => started && !board.usb.reading, MS);
    await sleep(1);
  }
}

await runUntil(() => said.includes('Mbit/s'));
assert.match(said, /2e8a:000a, photorig pico, at 12 Mbit/);
serial.write(frame(1, 0, [2]));
await runUntil(() => answers.has(0x81));
assert.equal(answers.get(0x81).toString('latin1', 0, 7), '\x02\0pico\0');
started = true;
serial.write(frame(0x20, 1, startSignals(50, 0xff)));
await runUntil(() => samples >= SAMPLES);
assert.deepEqual([...board.chip.broken], []);
console.log(
  `${samples} samples of 8 inputs at 20 kHz came through the kernel, with none lost or wrong`,
);
process.exit(0);
