// The circuit of docs/pico-wiring.md, from the Pico to the terminals.
import { Ad7606 } from './ad7606.mjs';
import { Chip } from './chip.mjs';
import { Dac8568Bus } from './dac8568.mjs';
import { PIN, pulledDown, pulseTimer } from './pins.mjs';
import { connectShiftRegisters } from './shift_registers.mjs';
import { setupPacket, UsbHost } from './usb_host.mjs';

export const CURRENT_OUTPUT = 7;
const BOOT_NS = 200e6;

/** What the terminals lead to. An output is a share of its range, so the current's zero is 0.5. */
const UNWIRED = {
  volts: (_timeNs) => new Array(8).fill(0),
  bcdLines: () => 0xffffff,
  setOutput(_output, _share) {},
  setShutter(_open) {},
  setTrigger(_high) {},
  step(_forward) {},
};

export class Board {
  enabled = false;
  shutter = false;

  constructor(flash, wiring = {}, { dacs = 3, dacsWakeAt = 0, comparator = false } = {}) {
    const terminals = { ...UNWIRED, ...wiring };
    const chip = new Chip(flash);
    this.chip = chip;
    this.usb = new UsbHost(chip);
    this.adc = new Ad7606(chip, terminals.volts);
    this.outputs = Array.from({ length: 8 * dacs }, (_, i) => (i === CURRENT_OUTPUT ? 0.5 : 0));
    const followOutputs = () => {
      for (let output = 0; output < this.outputs.length; ++output) {
        const dac = this.bus.dacs[output >> 3];
        // The current is the difference from the converter's own reference, behind a switch.
        const isZero = output === CURRENT_OUTPUT && !(this.enabled && dac.referenceOn);
        const share = isZero ? 0.5 : dac.share(output & 7);
        if (share === this.outputs[output]) continue;
        this.outputs[output] = share;
        terminals.setOutput(output, share);
      }
    };
    // Before CLR is watched, since a capacitor makes that the slower of the two.
    chip.watch(PIN.enable, pulledDown, (high) => {
      this.enabled = high;
      followOutputs();
    });
    this.bus = new Dac8568Bus(chip, dacs, dacsWakeAt, followOutputs);
    connectShiftRegisters(chip, terminals.bcdLines);
    chip.watch(PIN.shutter, pulledDown, (high) => {
      this.shutter = high;
      terminals.setShutter(high);
    });
    chip.watch(PIN.triggerOutput, pulledDown, terminals.setTrigger);
    this.#connectStepper(terminals.step);
    if (comparator) chip.drive(PIN.comparatorFitted, false);
    chip.start();
  }

  /** False if it has not come true within `patienceNs`. */
  runUntil(condition, patienceNs, stepNs = 50e3) {
    for (const end = this.chip.now + patienceNs; !condition(); this.chip.run(stepNs)) {
      if (this.chip.now >= end) return false;
    }
    return true;
  }

  /** The answer, or null for a refusal. */
  ask(type, request, value, index, length, data = null) {
    let answer;
    this.usb.control(setupPacket(type, request, value, index, length), data, (given) => {
      answer = given;
    });
    if (!this.runUntil(() => answer !== undefined, 10e6))
      throw new Error('the board does not answer on USB');
    return answer;
  }

  awaitAddress() {
    if (!this.runUntil(() => this.usb.attached, BOOT_NS))
      throw new Error('the board does not appear on USB');
  }

  /** Waits for the board to appear, and opens its serial port. */
  open() {
    this.awaitAddress();
    if (!this.usb.configured) this.ask(0x00, 9, 1, 0, 0);
    this.ask(0x21, 0x22, 3, 0, 0);
  }

  close() {
    this.ask(0x21, 0x22, 0, 0, 0);
  }

  // With the times of the slower driver, the DRV8825.
  #connectStepper(step) {
    const { chip } = this;
    const stepTimer = pulseTimer(chip, "the wedge's step line");
    let forward = false;
    let turnedAt = -Infinity;
    chip.watch(PIN.direction, pulledDown, (high) => {
      forward = high;
      turnedAt = chip.now;
    });
    chip.watch(PIN.step, pulledDown, (high) => {
      if (!chip.stopped) stepTimer(1900);
      if (!high) return;
      chip.require(
        chip.now - turnedAt >= 650,
        'the wedge steps too soon after a change of direction',
      );
      step(forward);
    });
  }
}
