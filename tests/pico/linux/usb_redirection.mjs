// Plugs the emulated board into QEMU's usb-redir device, by the usbredir protocol without extensions.
// QEMU answers for the address itself. Every other request of the guest reaches the firmware.
import { setupPacket } from '../../../firmware-sim/boards/pico/emulator/usb_host.mjs';
import { u16, u32 } from '../wire.mjs';

const TYPE = {
  hello: 0,
  connect: 1,
  interfaces: 4,
  endpoints: 5,
  setConfiguration: 6,
  configuration: 8,
  startInterrupts: 15,
  stopInterrupts: 16,
  interrupts: 17,
  cancel: 21,
  control: 100,
  bulk: 101,
};
const [SUCCESS, CANCELLED, STALLED] = [0, 1, 4];
const FULL_SPEED = 1;

export function redirect(board, socket) {
  const { usb } = board;
  const send = (type, id, ...parts) => {
    const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
    socket.write(
      Buffer.concat([Buffer.from([...u32(type), ...u32(body.length), ...u32(id)]), body]),
    );
  };

  function announce() {
    const device = board.ask(0x80, 6, 0x100, 0, 18);
    const all = board.ask(0x80, 6, 0x200, 0, 255);
    const interfaces = Buffer.alloc(4 + 4 * 32);
    const endpoints = Buffer.alloc(3 * 32)
      .fill(255, 1, 16)
      .fill(255, 17, 32);
    let number = 0;
    for (let at = 0; at < all.length; at += all[at]) {
      if (all[at + 1] === 4) {
        number = all[at + 2];
        const row = interfaces[0]++;
        for (const [column, field] of [2, 5, 6, 7].entries())
          interfaces[4 + 32 * column + row] = all[at + field];
      } else if (all[at + 1] === 5) {
        const row = ((all[at + 2] & 0x80) >> 3) | (all[at + 2] & 15);
        [endpoints[row], endpoints[32 + row], endpoints[64 + row]] = [
          all[at + 3],
          all[at + 6],
          number,
        ];
      }
    }
    send(TYPE.interfaces, 0, interfaces);
    send(TYPE.endpoints, 0, endpoints);
    send(TYPE.connect, 0, [FULL_SPEED], device.subarray(4, 7), device.subarray(8, 12));
  }

  // The guest's requests for data. Each ends when it is full, or with a short packet.
  const reads = [];
  const endRead = (index, status) => {
    const [{ id, data }] = reads.splice(index, 1);
    usb.reading = reads.length > 0;
    send(TYPE.bulk, id, [0x82, status, ...u16(data.length), ...u32(0)], data);
  };
  usb.reading = false;
  usb.onPacket = (packet) => {
    reads[0].data = Buffer.concat([reads[0].data, packet]);
    if (packet.length < 64 || reads[0].data.length >= reads[0].length) endRead(0, SUCCESS);
  };

  function obey(type, id, body) {
    if (type === TYPE.hello) {
      announce();
    } else if (type === TYPE.setConfiguration) {
      usb.control(setupPacket(0, 9, body[0], 0, 0), null, (answer) =>
        send(TYPE.configuration, id, [answer ? SUCCESS : STALLED, body[0]]),
      );
    } else if (type === TYPE.startInterrupts || type === TYPE.stopInterrupts) {
      send(TYPE.interrupts, id, [SUCCESS, body[0]]);
    } else if (type === TYPE.control) {
      const setup = Buffer.from([body[2], body[1], ...body.subarray(4, 10)]);
      usb.control(setup, body.subarray(10), (answer) => {
        const header = Buffer.from(body.subarray(0, 10));
        header[3] = answer ? SUCCESS : STALLED;
        if (body[2] & 0x80) header.writeUInt16LE(answer?.length ?? 0, 8);
        send(TYPE.control, id, header, answer ?? []);
      });
    } else if (type === TYPE.bulk && body[0] & 0x80) {
      reads.push({ id, length: body.readUInt16LE(2), data: Buffer.alloc(0) });
      usb.reading = true;
    } else if (type === TYPE.bulk) {
      usb.write(body.subarray(8), () =>
        send(TYPE.bulk, id, [body[0], SUCCESS], body.subarray(2, 8)),
      );
    } else if (type === TYPE.cancel) {
      const index = reads.findIndex((read) => read.id === id);
      if (index >= 0) endRead(index, CANCELLED);
    }
  }

  let input = Buffer.alloc(0);
  socket.on('data', (bytes) => {
    input = Buffer.concat([input, bytes]);
    while (input.length >= 12 && input.length >= 12 + input.readUInt32LE(4)) {
      const end = 12 + input.readUInt32LE(4);
      obey(input.readUInt32LE(0), input.readUInt32LE(8), input.subarray(12, end));
      input = input.subarray(end);
    }
  });
  send(TYPE.hello, 0, Buffer.from('photorig'.padEnd(64, '\0')), u32(0));
}
