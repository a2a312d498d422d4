// An RP2040 in rp2040js, with pins and a clock that outlast its resets. Times are in nanoseconds.
import { GPIOPinState, RP2040 } from 'rp2040js';
import { ChipRules } from './chip_rules.mjs';
import { hasLoader } from './image.mjs';

// rp2040js counts nothing for these.
const ENTRY_CYCLES = 16;
const RETURN_CYCLES = 12;
const SYNCHRONISER_NS = 16;

const LOADER_IN_RAM = 0x20041f00;
const PAD_AFTER_RESET = 0x56;
export const SPI_FUNCTION = 1;

export class Chip {
  /** What the image has done that a real chip, or a part on its pins, would not forgive. */
  broken = new Set();
  stopped = true;
  resets = 0;
  asleepNs = 0;
  /** Each is called after a reset, when all alarms have been cancelled. */
  onReset = [];
  /** For each SPI port: `begin(word, mode, hz)` gives the answer, and `end(word)` follows. */
  buses = [];

  #flash;
  #watched = [];
  #driven = new Map();
  #slow = [];
  #owedCycles = 0;
  #watchdogBit = false;

  constructor(flash) {
    this.#flash = flash;
    this.mcu = new RP2040();
    this.clock = this.mcu.clock;
  }

  get now() {
    return this.clock.nanos;
  }

  require(condition, rule) {
    if (!condition) this.broken.add(rule);
    return condition;
  }

  /** `changed(high)` follows the pin. It has the level `pulled()` while the chip does not drive it. */
  watch(pin, pulled, changed) {
    this.#watched.push({ pin, pulled, changed, high: pulled() });
  }

  drive(pin, high) {
    if (this.#driven.get(pin) === high) return;
    this.#driven.set(pin, high);
    this.mcu.gpio[pin].setInputValue(high);
  }

  /** Gives a function that drives the pin. Until `delayNs` later, the chip reads the old level. */
  slowDriver(pin, delayNs) {
    const line = { mask: 1 << pin, settled: 0 };
    this.#slow.push(line);
    this.drive(pin, false);
    return (high) => {
      if (this.#driven.get(pin) === high) return;
      line.settled = this.now + delayNs + SYNCHRONISER_NS;
      this.drive(pin, high);
    };
  }

  spiMode(port) {
    const control = this.mcu.spi[port].control0;
    return ((control >> 5) & 2) | ((control >> 7) & 1);
  }

  /** Without power, or held in reset: the pins let go. */
  stop() {
    this.stopped = true;
    this.clock.nextAlarm = null;
    this.mcu = new RP2040(this.clock);
    for (const line of this.#watched) this.#follow(line);
  }

  /** As the boot ROM leaves it: on its ring oscillator, at the start of a loader with a sound sum. */
  start() {
    this.stop();
    const { mcu } = this;
    mcu.flash.set(this.#flash);
    mcu.sram.fill(0xa5);
    mcu.usbDPRAM.fill(0xa5);
    mcu.sram.set(this.#flash.subarray(0, 256), LOADER_IN_RAM - 0x20000000);
    mcu.core.SP = LOADER_IN_RAM;
    mcu.core.PC = LOADER_IN_RAM;
    mcu.updateClocks();
    this.rules = new ChipRules(this);
    this.#connectPins();
    for (const port of [0, 1]) this.#connectSpi(port);
    this.#chargeInterrupts();
    const watchdog = mcu.peripherals[0x40058];
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false;
      this.#watchdogBit = this.rules.watchdogResets();
    };
    this.stopped = !this.require(hasLoader(this.#flash), "the loader's checksum is wrong");
    for (const restore of this.onReset) restore();
  }

  /** The code that runs stays where it is for ever. With `everything`, so do all interrupts. */
  hang(everything) {
    const { core } = this.mcu;
    while (core.IPSR !== 0 && !this.stopped) this.run(100);
    const idle = 0x20040000;
    this.mcu.writeUint32(idle, 0xe7fdbf20); // wait for an event, and again
    core.PC = idle;
    core.PM = everything;
    if (everything) core.enabledInterrupts = 0;
  }

  run(intervalNs) {
    const { clock } = this;
    const end = clock.nanos + intervalNs;
    while (clock.nanos < end) {
      const { mcu } = this;
      const { core } = mcu;
      if (core.waiting || this.stopped) {
        const alarm = clock.nextAlarm === null ? end : clock.nextAlarm.nanos;
        const stepNs = Math.min(alarm, end) - clock.nanos;
        this.asleepNs += stepNs;
        clock.tick(stepNs);
      } else {
        const cycles = core.executeInstruction() + this.#owedCycles;
        this.#owedCycles = 0;
        clock.tick((cycles * 1e9) / mcu.clkSys);
      }
      if (this.#watchdogBit) {
        this.#watchdogBit = false;
        ++this.resets;
        this.start();
      }
    }
  }

  #follow(line) {
    const state = this.mcu.gpio[line.pin].value;
    const high = state === GPIOPinState.High || (state !== GPIOPinState.Low && line.pulled());
    if (high === line.high) return;
    line.high = high;
    line.changed(high);
  }

  #connectPins() {
    const { mcu } = this;
    for (const gpio of mcu.gpio) {
      gpio.padValue = PAD_AFTER_RESET;
      gpio.setInputValue(this.#driven.get(gpio.index) ?? false);
      gpio.addListener((state) => {
        if (!this.#driven.has(gpio.index)) gpio.setInputValue(state === GPIOPinState.InputPullUp);
      });
    }
    for (const line of this.#watched) mcu.gpio[line.pin].addListener(() => this.#follow(line));
    const levels = Object.getOwnPropertyDescriptor(RP2040.prototype, 'gpioValues').get;
    const read = mcu.sio.readUint32.bind(mcu.sio);
    mcu.sio.readUint32 = (offset) => {
      if (offset !== 4) return read(offset);
      let value = levels.call(mcu);
      for (const line of this.#slow) if (this.now < line.settled) value ^= line.mask;
      return value;
    };
  }

  #connectSpi(port) {
    const spi = this.mcu.spi[port];
    const bus = this.buses[port];
    let word = 0;
    let answer = 0;
    let wired = false;
    const done = this.clock.createAlarm(() => {
      if (wired) bus.end(word);
      spi.completeTransmit(answer);
    });
    spi.onTransmit = (value) => {
      const mode = this.spiMode(port);
      const hz = spi.clockFrequency;
      word = value;
      wired = this.rules.spiRuns(port);
      answer = wired ? bus.begin(word, mode, hz) : 0;
      // In modes 0 and 2 the port pauses between words.
      done.schedule(((spi.dataBits + (mode % 2 === 0 ? 1.5 : 0)) * 1e9) / (hz || 1e6));
    };
  }

  #chargeInterrupts() {
    const { core } = this.mcu;
    const enter = core.exceptionEntry.bind(core);
    const leave = core.exceptionReturn.bind(core);
    core.exceptionEntry = (number) => {
      this.#owedCycles += ENTRY_CYCLES;
      enter(number);
    };
    core.exceptionReturn = (how) => {
      this.#owedCycles += RETURN_CYCLES;
      leave(how);
    };
  }
}
