// As in the table of docs/pico-wiring.md. The firmware has its own list, so a slip in one shows.
export const PIN = {
  shutter: 0,
  triggerOutput: 1,
  triggerInput: 2,
  comparator: 3,
  step: 4,
  direction: 5,
  home: 6,
  enable: 7,
  dacClear: 8,
  dacSync1: 9,
  dacClock: 10,
  dacData: 11,
  dacSync2: 12,
  dacSync3: 13,
  dacLatch: 14,
  adcStart: 15,
  adcData: 16,
  adcSelect: 17,
  adcClock: 18,
  adcBusy: 19,
  adcFirstData: 20,
  adcReset: 21,
  comparatorFitted: 22,
  bcdLoad: 26,
  bcdClock: 27,
  bcdData: 28,
};

export const pulledUp = () => true;
export const pulledDown = () => false;

/** Gives a function to call on each of a line's edges, with how long the level before must have lasted. */
export function pulseTimer(chip, name) {
  let last = -Infinity;
  return (leastNs) => {
    if (chip.now - last < leastNs) chip.broken.add(`${name} changes after less than ${leastNs} ns`);
    last = chip.now;
  };
}
