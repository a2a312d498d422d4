// Three 74HCT165 in a row, behind the divider that brings their output down to 3.3 V.
import { PIN, pulledDown, pulseTimer } from './pins.mjs';

const DELAY_NS = 55;
const PULSE_NS = 30;

/** `lines()` gives the 24 inputs, with the first to come out as the highest bit. */
export function connectShiftRegisters(chip, lines) {
  const output = chip.slowDriver(PIN.bcdData, DELAY_NS);
  const loadTimer = pulseTimer(chip, "the shift registers' load line");
  const clockTimer = pulseTimer(chip, "the shift registers' clock");
  let bits = 0;
  let loadedAt = Infinity;
  const show = () => output(((bits >> 23) & 1) === 1);
  chip.watch(PIN.bcdLoad, pulledDown, (high) => {
    if (!chip.stopped) loadTimer(PULSE_NS);
    loadedAt = high ? chip.now : Infinity;
    if (high) return;
    bits = lines();
    show();
  });
  chip.watch(PIN.bcdClock, pulledDown, (high) => {
    if (!chip.stopped) clockTimer(PULSE_NS);
    if (!high || chip.now < loadedAt + PULSE_NS) return;
    bits <<= 1;
    show();
  });
}
