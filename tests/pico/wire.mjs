// Frames and messages, written from docs/wire-protocol.md alone.

export const FLAG = {
  shutter: 1,
  holdLevel: 2,
  trigger: 8,
  moveWedge: 16,
  homeWedge: 32,
  trackWedge: 64,
  baseline: 128,
  setThreshold: 256,
  arm: 512,
  falling: 1024,
};
export const MARK = {
  start: 0,
  end: 1,
  timeOut: 2,
  comparator: 3,
  alreadyPast: 4,
  wedge: 5,
  halted: 6,
};
export const UNTIL = { elapsed: 0, wedgeAtRest: 2, wedgeCode: 3, trigger: 4 };

export const u16 = (value) => [value & 255, (value >> 8) & 255];
export const u32 = (value) => [...u16(value), ...u16(value >>> 16)];

function crc(bytes) {
  let sum = 0xffff;
  for (const byte of bytes) {
    sum ^= byte << 8;
    for (let bit = 0; bit < 8; ++bit) sum = ((sum << 1) ^ (sum & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return sum ^ 0xffff;
}

export function frame(type, sequence, payload) {
  const plain = [type, sequence, ...payload];
  const bytes = [0, 0, ...plain, ...u16(crc(plain)).reverse(), 0];
  for (let run = 1; run < bytes.length - 1; run += bytes[run]) {
    bytes[run] = bytes.indexOf(0, run + 1) - run;
  }
  return Buffer.from(bytes);
}

/** Gives a function to feed with bytes. `found(type, payload)` gets null for a damaged frame. */
export function frameReader(found) {
  let stuffed = [];
  return (bytes) => {
    for (const byte of bytes) {
      if (byte !== 0) {
        stuffed.push(byte);
      } else if (stuffed.length > 0) {
        const plain = Buffer.from(stuffed).subarray(1);
        for (let run = stuffed[0]; run < stuffed.length; run += stuffed[run]) plain[run - 1] = 0;
        const sound =
          plain.length >= 4 && crc(plain.subarray(0, -2)) === plain.readUInt16BE(plain.length - 2);
        stuffed = [];
        found(sound ? plain[0] : null, plain.subarray(2, -2));
      }
    }
  };
}

export const steady = (output, level) => [output, 0, ...u16(level)];
export const streamed = (output) => [output, 3, ...u16(output === 7 ? 32768 : 0)];
export function sine(output, level, amplitude, turnsPerSample) {
  return [
    output,
    1,
    ...u16(level),
    ...u16(amplitude),
    ...u32(0),
    ...u32(Math.round(turnsPerSample * 2 ** 32)),
  ];
}

/** Of protocol 2. The wedge's speed is in steps a sample. */
export function segment({
  samples,
  until = 0,
  flags = 0,
  threshold = 0,
  target = 0,
  speed = 0,
  courses = [],
}) {
  const timing = [...u32(samples), until, ...u16(flags), ...u16(threshold), ...u16(target)];
  return [...timing, ...u32(speed * 65536), ...u16(1), courses.length, ...courses.flat()];
}

export function startSignals(periodUs, inputs, maxOpenSamples = 0xffffffff) {
  const channels = inputs.toString(2).replaceAll('0', '').length;
  const blockSamples = Math.max(
    1,
    Math.min(56, Math.floor(112 / channels), Math.floor(10000 / periodUs)),
  );
  return [
    1,
    ...u32(0),
    ...u16(periodUs),
    blockSamples,
    ...u16(65535),
    inputs,
    ...u32(maxOpenSamples),
  ];
}
