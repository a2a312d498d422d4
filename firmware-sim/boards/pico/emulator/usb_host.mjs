// A computer's USB port. rp2040js ends a transfer as soon as the firmware offers it, so this holds
// each back until the bus would carry it, and checks addresses and data toggles meanwhile.
//
// It is a slow host: in each 125 us it tries one packet each way, where the bus has room for 2.4.

const SLOT_NS = 62500;
const PACKET_BYTES = 64;
const STATES = 0x80;
const AVAILABLE = 1 << 10;
const STALL = 1 << 11;
const ADDRESS = 5;
// Twice an endpoint's number, and one more if it leads to the board.
const CONTROL_IN = 0;
const CONTROL_OUT = 1;
const DATA_IN = 4;
const DATA_OUT = 5;

export function setupPacket(type, request, value, index, length) {
  const setup = Buffer.from([type, request, 0, 0, 0, 0, 0, 0]);
  setup.writeUInt16LE(value, 2);
  setup.writeUInt16LE(index, 4);
  setup.writeUInt16LE(length, 6);
  return setup;
}

export class UsbHost {
  /** Whether the board has an address. */
  attached = false;
  configured = false;
  /** While false, the host asks for no data. */
  reading = true;
  /** Is given each packet of data, and also the empty ones. */
  onPacket = () => {};
  packets = 0;

  #chip;
  #release;
  #offeredAt = [];
  #odd = [];
  #address = 0;
  #tasks = [];
  #unsent = [];
  #plugged = true;

  constructor(chip) {
    this.#chip = chip;
    let sending = false;
    const slot = chip.clock.createAlarm(() => {
      slot.schedule(SLOT_NS);
      if (!this.#plugged) return;
      if (this.#tasks.length > 0 && this.#tasks[0].next().done) this.#tasks.shift();
      sending = !sending;
      if (this.configured && sending) this.#send();
      if (this.configured && !sending) this.#receive();
    });
    chip.onReset.push(() => {
      this.#holdTransfers();
      this.plug(this.#plugged);
      slot.schedule(SLOT_NS);
    });
  }

  plug(plugged) {
    this.#plugged = plugged;
    this.attached = false;
    this.configured = false;
    this.#unsent = [];
    this.#tasks = [this.#attach()];
  }

  /** `done` gets the answer, or null for a refusal. */
  control(setup, data, done) {
    this.#tasks.push(this.#control(setup, data, done));
  }

  /** `sent` is called once the board has it all. */
  write(bytes, sent = () => {}) {
    if (bytes.length === 0) sent();
    else this.#unsent.push({ bytes, sent });
  }

  get #usb() {
    return this.#chip.mcu.usbCtrl;
  }

  #state(endpoint) {
    return this.#chip.mcu.usbDPRAMView.getUint32(STATES + 4 * endpoint, true);
  }

  #holdTransfers() {
    const usb = this.#usb;
    const written = [];
    this.#release = usb.DPRAMUpdated.bind(usb);
    usb.writeDelayMicroseconds = 0;
    usb.DPRAMUpdated = (offset, value) => {
      if (offset < STATES || offset >= 0x100) return;
      const endpoint = (offset - STATES) / 4;
      const { now } = this.#chip;
      if (value & AVAILABLE) {
        const before = written[endpoint];
        this.#chip.require(
          before?.value === (value & ~AVAILABLE) && now - before.at >= 63,
          'a USB buffer is offered before its size has reached the controller',
        );
        this.#offeredAt[endpoint] = now;
      }
      written[endpoint] = { value, at: now };
    };
  }

  #isReady(endpoint) {
    const offered = (this.#state(endpoint) & AVAILABLE) !== 0;
    return offered && this.#chip.now - this.#offeredAt[endpoint] >= SLOT_NS;
  }

  /** Carries one packet. One from the board goes to `received`. */
  #carry(endpoint, bytes, received) {
    const chip = this.#chip;
    const usb = this.#usb;
    const state = this.#state(endpoint);
    const size = state & 0x3ff;
    chip.require(usb.addrEndp === this.#address, 'the board is not at its USB address');
    chip.require(((state >> 13) & 1) === this.#odd[endpoint], 'a USB data toggle is wrong');
    chip.require(((state >> 15) & 1) !== endpoint % 2, "a USB buffer's full flag is wrong");
    chip.require(
      size <= PACKET_BYTES && size >= (bytes?.length ?? 0),
      "a USB buffer's size is wrong",
    );
    const control =
      endpoint < 2 ? usb.sieCtrl : chip.mcu.usbDPRAMView.getUint32(4 * endpoint, true);
    const enabled = endpoint < 2 || control >>> 26 === 0b101010;
    chip.require(enabled && control & (1 << 29), 'a USB endpoint is not set up');
    this.#odd[endpoint] ^= 1;
    ++this.packets;
    usb.onEndpointWrite = (_number, packet) => received(Buffer.from(packet));
    usb.onEndpointRead = (number) => usb.finishRead(number, bytes);
    this.#release(STATES + 4 * endpoint, state);
    if (endpoint % 2 === 0) this.#deliver(endpoint / 2);
  }

  // Now, rather than by its alarm, since the next packet has another receiver.
  #deliver(number) {
    const { alarm } = this.#usb.endpointWriteAlarms[number];
    alarm.cancel();
    alarm.callback();
  }

  #send() {
    if (this.#unsent.length === 0 || !this.#isReady(DATA_OUT)) return;
    const next = this.#unsent[0];
    this.#carry(DATA_OUT, next.bytes.subarray(0, PACKET_BYTES));
    next.bytes = next.bytes.subarray(PACKET_BYTES);
    if (next.bytes.length === 0) this.#unsent.shift().sent();
  }

  #receive() {
    if (this.reading && this.#isReady(DATA_IN)) this.#carry(DATA_IN, null, this.onPacket);
  }

  *#attach() {
    while (!this.#chip.rules.usbIsOnBus()) yield;
    this.#usb.resetDevice();
    for (const end = this.#chip.now + 11e6; this.#chip.now < end; ) yield;
    this.#address = 0;
    yield* this.#control(setupPacket(0, 5, ADDRESS, 0, 0), null, () => {});
    this.#address = ADDRESS;
    this.attached = true;
  }

  /** One packet of a control transfer, or null if the board stalls. */
  *#stage(endpoint, bytes) {
    for (yield; !this.#isReady(endpoint); yield) {
      if (this.#state(endpoint) & STALL && this.#usb.epStallArm & (1 << endpoint)) return null;
    }
    let answer = Buffer.alloc(0);
    this.#carry(endpoint, bytes, (packet) => {
      answer = packet;
    });
    return answer;
  }

  *#control(setup, data, done) {
    const asked = setup.readUInt16LE(6);
    const reads = (setup[0] & 0x80) !== 0 && asked > 0;
    this.#usb.epStallArm = 0;
    this.#usb.sendSetupPacket(setup);
    this.#odd[CONTROL_IN] = 1;
    this.#odd[CONTROL_OUT] = 1;
    let answer = Buffer.alloc(0);
    for (let more = reads; more; ) {
      const packet = yield* this.#stage(CONTROL_IN, null);
      if (packet === null) return done(null);
      answer = Buffer.concat([answer, packet]);
      more = packet.length === PACKET_BYTES && answer.length < asked;
    }
    this.#chip.require(answer.length <= asked, 'a USB answer is longer than was asked');
    if (!reads && asked > 0 && (yield* this.#stage(CONTROL_OUT, data)) === null) return done(null);
    if ((yield* this.#stage(reads ? CONTROL_OUT : CONTROL_IN, Buffer.alloc(0))) === null)
      return done(null);
    yield;
    const request = setup.readUInt16LE(0);
    if (request === 0x0900) this.configured = setup[2] === 1;
    if (request === 0x0900 || (request === 0x0102 && setup[4] === 0x82)) this.#odd[DATA_IN] = 0;
    if (request === 0x0900 || (request === 0x0102 && setup[4] === 0x02)) this.#odd[DATA_OUT] = 0;
    done(answer);
  }
}
