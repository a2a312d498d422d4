// What an RP2040 needs before a block works, and rp2040js does not ask for: clocks, resets and power.

// The upper bits of each block's address, and its bit in the reset controller.
const BLOCKS = [
  ['the pin functions', 0x40014, 5],
  ['the pads', 0x4001c, 8],
  ['the system PLL', 0x40028, 12],
  ['the USB PLL', 0x4002c, 13],
  ['SPI0', 0x4003c, 16],
  ['SPI1', 0x40040, 17],
  ['PWM', 0x40050, 14],
  ['the timer', 0x40054, 21],
  ['USB', 0x50110, 24],
];
// The others that the checks below cover, or that need nothing: flash, clocks, resets, power-on
// state machine, the flash's pins, crystal and watchdog.
const FREE_BLOCKS = [0x18000, 0x40008, 0x4000c, 0x40010, 0x40018, 0x40024, 0x40058];
const ALL_BUT_THE_FLASH_PINS = 0x1ffffff & ~((1 << 6) | (1 << 9));
const CLOCK_ON = 1 << 11;

export class ChipRules {
  #chip;
  #mcu;
  #watchdogTick = 0;
  #usbMuxing = 0;

  constructor(chip) {
    this.#chip = chip;
    this.#mcu = chip.mcu;
    const { peripherals } = chip.mcu;
    const resets = peripherals[0x4000c];
    resets.reset = ALL_BUT_THE_FLASH_PINS;
    for (const [name, block, bit] of BLOCKS) {
      const rule = `a block is used while in reset: ${name}`;
      this.#before(block, () => chip.require((resets.reset & (1 << bit)) === 0, rule));
    }
    for (const block of Object.keys(peripherals).map(Number)) {
      if (FREE_BLOCKS.includes(block) || BLOCKS.some((known) => known[1] === block)) continue;
      this.#before(block, () =>
        chip.broken.add(`no rules are known for ${peripherals[block].name}`),
      );
    }
    this.#before(0x40054, () => this.#needMicroseconds('the timer'));
    this.#afterWrite(0x40008, (offset) => this.#clockSet(offset));
    this.#afterWrite(0x40050, (offset, value) => {
      if (offset === 0xa0 && value !== 0) this.#needFullSpeed('PWM');
    });
    this.#afterWrite(0x40058, (offset, value) => {
      if (offset === 0x2c) this.#watchdogTick = value;
      if (offset === 0 && value & (1 << 30)) this.watchdogResets();
    });
    this.#afterWrite(0x50110, (offset, value) => {
      if (offset === 0x74) this.#usbMuxing = value;
    });
    const complain = (part, message) => {
      if (part !== 'IO_QSPI_BASE' && part !== 'SSI') chip.broken.add(`${part}: ${message}`);
    };
    chip.mcu.logger = { debug() {}, info() {}, warn: complain, error: complain };
  }

  /** Each of these three says whether the block would work. */
  spiRuns(port) {
    const { clocks, spi } = this.#mcu;
    return (
      this.#chip.require((clocks.periCtrl & 0xce0) === CLOCK_ON, 'SPI is used without its clock') &&
      this.#needFullSpeed('SPI') &&
      this.#chip.require(
        spi[port].control1 === 2 &&
          spi[port].clockDivisor >= 2 &&
          (spi[port].control0 & 0x3f) === 15,
        'SPI is used, but is no running master with words of 16 bits',
      )
    );
  }

  usbIsOnBus() {
    const { clocks, pllUsb, usbCtrl } = this.#mcu;
    if ((usbCtrl.sieCtrl & (1 << 16)) === 0) return false;
    const clocked = (clocks.usbCtrl & 0xce0) === CLOCK_ON && clocks.usbDiv === 0x100;
    return (
      this.#chip.require(
        clocked && this.#pllHz(pllUsb) === 48e6,
        'USB is used without its 48 MHz',
      ) &&
      this.#needFullSpeed('USB') &&
      this.#chip.require(
        usbCtrl.mainCtrl === 1 && this.#usbMuxing === 9 && (usbCtrl.usbPwr & 12) === 12,
        'USB is used without its transceiver, or without a bus voltage',
      )
    );
  }

  watchdogResets() {
    const everything = 0x1fffc;
    return (
      this.#needMicroseconds('the watchdog') &&
      this.#chip.require(
        (this.#mcu.peripherals[0x40010].wdsel & everything) === everything,
        'the watchdog is not set to reset the whole chip',
      )
    );
  }

  #before(block, check) {
    const peripheral = this.#mcu.peripherals[block];
    const read = peripheral.readUint32.bind(peripheral);
    const write = peripheral.writeUint32.bind(peripheral);
    peripheral.readUint32 = (offset) => {
      check();
      return read(offset);
    };
    peripheral.writeUint32 = (offset, value) => {
      check();
      write(offset, value);
    };
  }

  #afterWrite(block, check) {
    const peripheral = this.#mcu.peripherals[block];
    const write = peripheral.writeUint32.bind(peripheral);
    peripheral.writeUint32 = (offset, value) => {
      write(offset, value);
      check(offset, value);
    };
  }

  get #crystalRuns() {
    const crystal = this.#mcu.peripherals[0x40024];
    return crystal.enabled && (crystal.ctrl & 0xfff) === 0xaa0;
  }

  #pllHz(pll) {
    const powered = (pll.pwr & 0x29) === 0;
    const oscillatorHz = (12e6 / pll.refdiv) * pll.fbdiv;
    const locks = this.#crystalRuns && oscillatorHz >= 750e6 && oscillatorHz <= 1600e6;
    return powered && locks ? pll.frequency : 0;
  }

  #clockSet(offset) {
    const { clocks, pllSys } = this.#mcu;
    if (offset === 0x30 && (clocks.refCtrl & 3) === 2) {
      this.#chip.require(this.#crystalRuns, 'the reference clock is switched to a dead crystal');
    }
    if (offset === 0x3c && (clocks.sysCtrl & 1) === 1) {
      this.#chip.require(this.#pllHz(pllSys) > 0, 'the system clock is switched to a dead PLL');
    }
  }

  #needFullSpeed(user) {
    const { clocks, pllSys } = this.#mcu;
    if (clocks.sysCtrl === 1 && clocks.sysFreq === 133e6 && this.#pllHz(pllSys) > 0) return true;
    return this.#chip.require(false, `${user} is used without the system's 133 MHz`);
  }

  #needMicroseconds(user) {
    const ticks = this.#watchdogTick === ((1 << 9) | 12);
    if (ticks && this.#crystalRuns && this.#mcu.clocks.refFreq === 12e6) return true;
    return this.#chip.require(false, `${user} is used without its microsecond tick`);
  }
}
