// One to three DAC8568 on one bus. They settle at once.
import { SPI_FUNCTION } from './chip.mjs';
import { PIN, pulledDown, pulledUp, pulseTimer } from './pins.mjs';

const FASTEST_HZ = 50e6;
const PULSE_NS = 80; // of SYNC, LDAC and CLR
const SYNC_PINS = [PIN.dacSync1, PIN.dacSync2, PIN.dacSync3];

class Dac8568 {
  loaded = new Uint16Array(8);
  codes = new Uint16Array(8);
  referenceOn = false;
  poweredDown = 0;
  withoutLatch = 0;
  clearCode = 0;
  // Since SYNC fell, or null while it is high.
  words = null;

  constructor(wakesAt) {
    this.loaded.fill(wakesAt);
    this.codes.fill(wakesAt);
  }

  share(channel) {
    const on = this.referenceOn && ((this.poweredDown >> channel) & 1) === 0;
    return on ? this.codes[channel] / 65536 : 0;
  }

  clear() {
    if (this.clearCode === 3) return;
    this.loaded.fill([0, 0x8000, 0xffff][this.clearCode]);
    this.codes.set(this.loaded);
  }

  /** False for a word that is not modelled. */
  obey(word, latchIsLow) {
    const command = word >>> 24;
    const address = (word >> 20) & 15;
    if (command <= 3) {
      for (let channel = 0; channel < 8; ++channel) {
        if (address !== channel && address !== 15) continue;
        if (command !== 1) this.loaded[channel] = word >> 4;
        const atOnce = command !== 0 || latchIsLow || (this.withoutLatch >> channel) & 1;
        if (atOnce) this.codes[channel] = this.loaded[channel];
      }
      if (command === 2) this.codes.set(this.loaded);
      return address < 8 || address === 15;
    }
    if (command === 4) {
      this.poweredDown = word & 0x300 ? this.poweredDown | (word & 255) : this.poweredDown & ~word;
    }
    if (command === 5) this.clearCode = word & 3;
    if (command === 6) this.withoutLatch = word & 255;
    if (command === 8) this.referenceOn = (word & 1) === 1;
    return [4, 5, 6, 8].includes(command);
  }
}

export class Dac8568Bus {
  /** When the last word ended. */
  loadedAt = 0;

  #chip;
  #changed;
  #latchIsLow = false;
  #cleared = true;
  #inWord = false;

  /** `changed()` is called whenever an output may have. */
  constructor(chip, count, wakesAt, changed) {
    this.#chip = chip;
    this.#changed = changed;
    chip.buses[1] = this;
    chip.onReset.push(() => {
      this.#inWord = false;
    });
    this.dacs = SYNC_PINS.slice(0, count).map((pin) => {
      const dac = new Dac8568(wakesAt);
      const timer = pulseTimer(chip, "a DAC8568's SYNC");
      chip.drive(pin, true); // by its pull-up
      chip.watch(pin, pulledUp, (high) => {
        timer(high ? 0 : PULSE_NS);
        chip.require(!this.#inWord || chip.stopped, "a DAC8568's SYNC changes within a word");
        dac.words = high ? null : [];
      });
      return dac;
    });

    const latchTimer = pulseTimer(chip, "the DAC8568's LDAC");
    chip.watch(PIN.dacLatch, pulledUp, (high) => {
      if (!chip.stopped) latchTimer(high ? PULSE_NS : 0);
      this.#latchIsLow = !high;
      if (high || this.#cleared) return;
      for (const dac of this.dacs) dac.codes.set(dac.loaded);
      changed();
    });

    chip.watch(PIN.dacClear, pulledDown, (high) => {
      this.#cleared = !high;
      if (high) return;
      for (const dac of this.dacs) dac.clear();
      changed();
    });
  }

  begin(_word, mode, hz) {
    const chip = this.#chip;
    const { gpio } = chip.mcu;
    this.#inWord = chip.require(
      gpio[PIN.dacClock].functionSelect === SPI_FUNCTION &&
        gpio[PIN.dacData].functionSelect === SPI_FUNCTION,
      "SPI has not been given the DAC8568's pins",
    );
    if (mode !== 1) chip.broken.add(`the DAC8568 is written in SPI mode ${mode}, and needs 1`);
    chip.require(hz <= FASTEST_HZ, "the DAC8568's clock is too fast");
    chip.require(!this.#cleared, 'the DAC8568 is written while CLR is low');
    return 0;
  }

  end(half) {
    if (!this.#inWord) return;
    this.#inWord = false;
    this.loadedAt = this.#chip.now;
    for (const dac of this.dacs) {
      if (dac.words === null || dac.words.push(half) !== 2) continue;
      const word = (dac.words[0] << 16) | half;
      this.#chip.require(
        dac.obey(word, this.#latchIsLow),
        'a DAC8568 gets a word that is not modelled',
      );
      this.#changed();
    }
  }
}
