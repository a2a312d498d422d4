// Reads a UF2 file as the RP2040's boot ROM does.
export const FLASH = 0x10000000;
const BLOCK_BYTES = 512;
const PAGE_BYTES = 256;
const RP2040_FAMILY = 0xe48bff56;

/** The contents of flash. Throws if the ROM would ignore a block, or wait for one more. */
export function flashOf(uf2) {
  const blocks = uf2.length / BLOCK_BYTES;
  if (blocks === 0 || !Number.isInteger(blocks)) throw new Error('the image is no UF2 file');
  const flash = Buffer.alloc(blocks * PAGE_BYTES, 0xff);
  for (let number = 0; number < blocks; ++number) {
    const block = uf2.subarray(number * BLOCK_BYTES);
    const address = FLASH + number * PAGE_BYTES;
    const header = [
      0x0a324655,
      0x9e5d5157,
      0x2000,
      address,
      PAGE_BYTES,
      number,
      blocks,
      RP2040_FAMILY,
    ];
    if (
      header.some((word, i) => block.readUInt32LE(4 * i) !== word) ||
      block.readUInt32LE(508) !== 0x0ab16f30
    ) {
      throw new Error(`block ${number} of the image is not one for an RP2040's flash`);
    }
    block.copy(flash, number * PAGE_BYTES, 32, 32 + PAGE_BYTES);
  }
  return flash;
}

/** CRC-32/MPEG-2, a bit at a time. */
export function checksum(bytes) {
  let sum = -1;
  for (const byte of bytes) {
    for (let bit = 7; bit >= 0; --bit) {
      sum = (sum << 1) ^ (((sum >>> 31) ^ (byte >> bit)) & 1 ? 0x04c11db7 : 0);
    }
  }
  return sum >>> 0;
}

export const hasLoader = (flash) => checksum(flash.subarray(0, 252)) === flash.readUInt32LE(252);
