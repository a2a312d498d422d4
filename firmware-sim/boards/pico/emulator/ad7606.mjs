// An AD7606 in serial mode, on its range of 10 V each way, without oversampling.
import { SPI_FUNCTION } from './chip.mjs';
import { PIN, pulledDown, pulledUp, pulseTimer } from './pins.mjs';

const FILTER_DELAY_NS = 11000;
const CONVERSION_NS = 4200;
const ACCESS_NS = 30;
const FASTEST_HZ = 11.5e6; // on its lowest logic supply
const BITS = 128;

export class Ad7606 {
  /** Stray or missed clocks: `clocks` are added once the read has come to `bit`. */
  slip = null;
  /** One that is not there starts no conversion. */
  absent = false;
  conversionNs = CONVERSION_NS;

  #chip;
  #codes = new Uint16Array(8);
  #held = new Uint16Array(8);
  // Falling clock edges. Only a reset is trusted to bring it back in step.
  #position = 0;
  #selected = false;
  #busy = false;
  #wasReset = false;
  #data;
  #firstData;

  /** `volts(timeNs)` gives the eight inputs. */
  constructor(chip, volts) {
    this.#chip = chip;
    this.#data = chip.slowDriver(PIN.adcData, ACCESS_NS);
    this.#firstData = chip.slowDriver(PIN.adcFirstData, ACCESS_NS);
    chip.buses[0] = this;
    this.#setBusy(false);
    chip.onReset.push(() => this.#setBusy(false));
    const converted = chip.clock.createAlarm(() => {
      chip.require(!this.#selected, 'the AD7606 is read while its results change');
      this.#codes.set(this.#held);
      this.#setBusy(false);
    });

    const startTimer = pulseTimer(chip, "the AD7606's CONVST");
    chip.watch(PIN.adcStart, pulledDown, (high) => {
      startTimer(25);
      if (!high || this.#busy || this.absent) return;
      chip.require(this.#wasReset, 'the AD7606 converts before its first reset');
      volts(chip.now - FILTER_DELAY_NS).forEach((input, i) => {
        this.#held[i] = Math.max(-32768, Math.min(32767, Math.round((input * 32768) / 10)));
      });
      this.#setBusy(true);
      converted.schedule(this.conversionNs);
    });

    const resetTimer = pulseTimer(chip, "the AD7606's RESET");
    chip.watch(PIN.adcReset, pulledDown, (high) => {
      resetTimer(high ? 0 : 50);
      converted.cancel();
      this.#setBusy(false);
      this.#codes.fill(0);
      this.#position = 0;
      this.#wasReset = true;
    });

    chip.watch(PIN.adcSelect, pulledUp, (high) => {
      this.#selected = !high;
      this.#show();
    });

    const clockTimer = pulseTimer(chip, "the AD7606's clock");
    const resting = () => this.#hasSpi(PIN.adcClock) && chip.spiMode(0) >= 2;
    chip.watch(PIN.adcClock, resting, (high) => {
      if (!this.#selected) return;
      clockTimer(0.4e9 / FASTEST_HZ);
      if (high) return this.#show();
      this.#clockFalls();
      this.#firstData(this.#position < 16);
    });
  }

  begin(_word, mode, hz) {
    const chip = this.#chip;
    if (!this.#selected) return 0;
    const wired = this.#hasSpi(PIN.adcClock) && this.#hasSpi(PIN.adcData);
    if (!chip.require(wired, "SPI has not been given the AD7606's pins")) return 0;
    chip.require(mode === 2, `the AD7606 is read in SPI mode ${mode}, and needs 2`);
    chip.require(hz <= FASTEST_HZ, "the AD7606's clock is too fast");
    let word = 0;
    for (let i = 0; i < 16; ++i) {
      word = (word << 1) | this.#bit();
      this.#clockFalls();
    }
    return word;
  }

  end() {}

  #hasSpi(pin) {
    return this.#chip.mcu.gpio[pin].functionSelect === SPI_FUNCTION;
  }

  #setBusy(busy) {
    this.#busy = busy;
    this.#chip.drive(PIN.adcBusy, busy);
  }

  #bit() {
    return (this.#codes[this.#position >> 4] >> (15 - (this.#position & 15))) & 1;
  }

  #clockFalls() {
    let clocks = 1;
    if (this.slip?.bit === this.#position) {
      clocks += this.slip.clocks;
      this.slip = null;
    }
    this.#position = (this.#position + clocks) % BITS;
  }

  #show() {
    this.#data(this.#selected && this.#bit() === 1);
    this.#firstData(this.#selected && this.#position < 16);
  }
}
