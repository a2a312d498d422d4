// The firmware of the Raspberry Pi Pico: interrupts and main loop.
//
// A timer's own pins latch the outputs and start the conversions. From the most urgent down:
//
//   comparator   closes the shutter
//   timer        on the tick, sets shutter and trigger; after the conversion, reads the response
//   work         after each tick, records a sample, commits this one and prepares the next
//   USB          moves packets
//   main         frames to and from the host
#include "firmware-sim/boards/pico/rp2040/hardware.h"
#include "firmware-sim/boards/pico/rp2040/start.h"
#include "firmware-sim/firmware/firmware.h"

namespace photorig {
namespace pico {
namespace {

// Two slices count the same period. The second ends when the conversion has.
constexpr uint32_t kPwm = 0x40050000;
constexpr uint32_t kTickSlice = kPwm + 0x14 * 7;
constexpr uint32_t kReadSlice = kPwm;
constexpr uint32_t kTickBit = bit(7);
constexpr uint32_t kReadBit = bit(0);
constexpr uint32_t kSlicesRunning = kPwm + 0xA0;
constexpr uint32_t kSlicesEnded = kPwm + 0xA4;
constexpr uint32_t kBothSlices = kTickBit | kReadBit;
constexpr uint32_t kReadTicks = PicoHardware::kConversionStartTicks + Ad7606::kConversionUs;
constexpr uint16_t kRestingPeriodTicks = 10000;
// For the DAC8568's reference, which the current command's zero depends on.
constexpr uint32_t kSettlingUs = 20000;

struct Conversion {
  uint16_t codes[Ad7606::kChannels];
  bool in_step;
  bool outputs_were_late;
};
constexpr uint32_t kKeptConversions = 16;

PicoHardware hardware;
Ad7606 converter;
firmware::Firmware<PicoHardware> core(hardware);

// Samples are counted from the start of the stream.
Conversion conversions[kKeptConversions];
volatile uint32_t ticks_come;
volatile uint32_t last_tick_us;
uint32_t ticks_worked;
uint32_t unrecorded;  // samples that have been committed
uint16_t period;      // in ticks; 0 until the host starts a stream
volatile bool held;
volatile bool worked;

PHOTORIG_INLINE Conversion& conversion_of(uint32_t sample) {
  return conversions[sample % kKeptConversions];
}

PHOTORIG_INLINE void trip() {
  PicoHardware::set_shutter(false);
  hardware.disarm_comparator();
  hardware.trip_ticks = static_cast<uint16_t>((ticks_come - 1) * period + now_us() - last_tick_us);
  hardware.trip_is_due = true;
  raise(kWorkInterrupt);
}

PHOTORIG_INLINE void tick() {
  forbid_interrupts();
  hardware.on_tick = true;
  core.player().switch_outputs();
  hardware.on_tick = false;
  last_tick_us = now_us();
  ticks_come = ticks_come + 1;
  allow_interrupts();
  converter.end_read();
  raise(kWorkInterrupt);
}

PHOTORIG_INLINE void read_response() {
  Conversion& conversion = conversion_of(ticks_come - 1);
  conversion.in_step = converter.begin_read(conversion.codes);
  if (conversion.in_step && hardware.trips(conversion.codes[0])) trip();
}

// A slip late in one read shows only in the next, so a sample waits for that.
void record(uint32_t sample) {
  Conversion& conversion = conversion_of(sample);
  const bool overwritten = ticks_come - sample >= kKeptConversions;
  if (conversion.in_step && conversion_of(sample + 1).in_step && !conversion.outputs_were_late &&
      !overwritten) {
    core.player().record(conversion.codes);
  } else {
    core.player().record_loss();
  }
  conversion.outputs_were_late = false;
}

void work_on(uint32_t sample) {
  auto& player = core.player();
  if (unrecorded == 2) {
    record(sample - 2);
  } else {
    ++unrecorded;
  }
  const bool had_program = player.has_program();
  player.commit(static_cast<uint16_t>(sample * period));
  player.prepare();
  Dac8568Bank::finish();
  // The next tick has not waited, so its sample did not get the stimulus that the host believes.
  if (ticks_come != sample + 1 && player.state() == wire::State::kReady &&
      (had_program || player.has_program())) {
    conversion_of(sample + 1).outputs_were_late = true;
  }
  hardware.end_step();
}

void set_slice(uint32_t slice, uint16_t period_ticks, uint32_t ticks_to_go) {
  at(slice + 0x10) = period_ticks - 1U;
  at(slice + 0x08) = period_ticks - ticks_to_go;
}

void start_ticks(uint16_t period_ticks) {
  constexpr uint32_t kFirstTick = 3;
  forbid_interrupts();
  at(kSlicesRunning) = 0;
  at(kSlicesEnded) = kBothSlices;
  allow_interrupts();
  converter.end_read();
  set_slice(kTickSlice, period_ticks, kFirstTick);
  set_slice(kReadSlice, period_ticks, kFirstTick + kReadTicks);
  // Setting the count may have started a conversion.
  Ad7606::reset();
  ticks_come = 0;
  ticks_worked = 0;
  unrecorded = 0;
  for (Conversion& conversion : conversions) conversion.outputs_were_late = false;
  at(kSlicesRunning) = kBothSlices;
}

// Both lines fall on the tick. LDAC rises after a microsecond, and CONVST when it is time.
void set_up_timer() {
  at(kTickSlice + 0x04) = kCyclesPerUs << 4;
  at(kReadSlice + 0x04) = kCyclesPerUs << 4;
  at(kTickSlice + 0x0C) = uint32_t{PicoHardware::kConversionStartTicks} << 16 | 1;
  at(kTickSlice) = bit(2) | bit(3);
  at(kReadSlice) = 0;
  at(kPwm + 0xA8) = kBothSlices;  // their ends interrupt
}

__attribute__((noinline)) void give_timer_pins() {
  give_pin(kDacLatchPin, PinFunction::kPwm);
  give_pin(kAdcStartPin, PinFunction::kPwm);
}

// It takes both the main loop and the tick to keep the watchdog quiet.
PHOTORIG_INLINE void show_life() {
  if (!worked) return;
  worked = false;
  feed_watchdog();
}

}  // namespace

bool PicoHardware::receive(uint8_t& byte) {
  if (usb.is_between_packets()) show_life();
  return usb.receive(byte);
}

void PicoHardware::start_sampling(uint16_t period_ticks) {
  Dac8568Bank::set_modes();
  period = period_ticks;
  start_ticks(period_ticks);
  trip_is_due = false;
}

void PicoHardware::hold_samples() {
  held = true;
  firmware::barrier();
  ports.forget();
}

void PicoHardware::release_samples() {
  firmware::barrier();
  held = false;
  raise(kWorkInterrupt);
}

// The edge may have come just as the tick disarmed it.
void on_comparator_pin() {
  if (at(edges_interrupting(kComparatorPin)) != 0) trip();
}

__attribute__((flatten)) void on_timer() {
  const uint32_t ended = at(kSlicesEnded);
  at(kSlicesEnded) = ended;
  if ((ended & kTickBit) != 0) tick();
  if ((ended & kReadBit) != 0) read_response();
}

void on_work() {
  while (!held) {
    hardware.ports.forget();
    // A trip that came before a tick is latched before that tick is committed.
    const bool tick_is_due = ticks_worked != ticks_come;
    if (hardware.trip_is_due) {
      core.player().latch_trip();
      hardware.trip_is_due = false;
    }
    if (!tick_is_due) return;
    if (period != 0) work_on(ticks_worked);
    ++ticks_worked;
    worked = true;
  }
}

void on_usb() { usb.on_interrupt(); }

void run() {
  hardware.begin();
  core.boot();
  set_up_timer();
  give_timer_pins();
  enable(kPinInterrupt, 0);
  enable(kPwmInterrupt, 1);
  enable(kWorkInterrupt, 2);
  enable(kUsbInterrupt, 3);
  enable(kUsbNudge, 3);
  start_ticks(kRestingPeriodTicks);
  for (const uint32_t begun_us = now_us(); now_us() - begun_us < kSettlingUs;) {
    __asm__ __volatile__("wfe");
  }
  set_pin(kEnablePin, true);
  usb.begin(board_number());
  for (;;) {
    core.poll();
    // The end of an interrupt counts as an event, so one that has just passed is not slept through.
    __asm__ __volatile__("wfe" ::: "memory");
  }
}

}  // namespace pico
}  // namespace photorig
