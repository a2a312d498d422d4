// The firmware of the Arduino Mega 2560: start-up, interrupts and main loop.
//
// The chip has no interrupt priorities, so each handler is either a few microseconds long or lets
// the others in. From the most urgent down:
//
//   short    comparator: close the shutter; tick: switch the outputs; converter; serial line
//   latch    after the comparator, read the BCD lines
//   work     after each tick, record the last sample, commit this one and prepare the next
//   main     frames to and from the host
//
// The chip must never sleep. With the converter on, that starts a conversion, and the tick's own
// start would then be ignored.
#include <avr/interrupt.h>

#include "firmware-sim/boards/mega2560/avr/hardware.h"
#include "firmware-sim/boards/mega2560/avr/serial_line.h"
#include "firmware-sim/firmware/firmware.h"

namespace photorig {
namespace mega2560 {
namespace {

// At 250 kHz a conversion takes 52 us. The next slower clock would not fit two into a sample.
constexpr uint8_t kConvert = _BV(ADEN) | _BV(ADSC) | _BV(ADIE) | _BV(ADPS2) | _BV(ADPS1);
constexpr uint8_t kSupplyAsReference = _BV(REFS0);

Hardware hardware;
firmware::Firmware<Hardware> core(hardware);

volatile uint16_t converted_response;
// The conversions of the sample before the last tick.
volatile uint16_t last_response;
volatile uint16_t last_monitor;
volatile uint8_t ticks_due;
uint16_t period;  // in ticks; 0 until the host starts a stream
uint16_t next_tick;
uint16_t loaded_drive;
bool has_last_sample;

__attribute__((noinline, flatten)) void work() {
  if (period == 0) return;
  auto& player = core.player();
  // Between segments the work needs all its time, and what is to be sent can wait a sample.
  const bool hurry = player.segment_may_end();
  if (hurry) SerialLine::pause_sending();
  if (has_last_sample) player.record(last_response, last_monitor);
  has_last_sample = true;
  player.commit(next_tick);
  next_tick = static_cast<uint16_t>(next_tick + period);
  player.prepare();
  if (hurry) line.resume_sending();
}

// Whoever kept the work from running calls this afterwards.
PHOTORIG_INLINE void work_if_due() {
  cli();
  while (ticks_due != 0 && !is_set(kHeld) && !is_set(kLatching)) {
    ticks_due = static_cast<uint8_t>(ticks_due - 1);
    set(kHeld, true);
    sei();
    work();
    set(kWorked, true);
    cli();
    set(kHeld, false);
  }
  sei();
}

// It takes both the main loop and the tick to keep the watchdog quiet.
void feed_watchdog() {
  if (!is_set(kWorked)) return;
  set(kWorked, false);
  __asm__ __volatile__("wdr");
}

// In assembly, since the emulator knows this loop, and counts its turns without running them.
void wait_for_news() {
  __asm__ __volatile__("1: sbis %[flags], %[news]\n rjmp 1b"
                       :
                       : [flags] "n"(_SFR_IO_ADDR(GPIOR0)), [news] "n"(kNews)
                       : "memory");
  set(kNews, false);
}

// Timer 1 gives the tick on A and the work on B. Timer 3 counts the same clock without a limit.
void start_ticks(uint16_t period_ticks) {
  TCCR1B = 0;
  TIFR1 = _BV(OCF1A) | _BV(OCF1B);
  ticks_due = 0;
  TCNT1 = 0;
  OCR1A = OCR1B = static_cast<uint16_t>(period_ticks - 1);
  cli();
  TCCR1B = _BV(WGM12) | _BV(CS11);
  const uint16_t now = Hardware::ticks();
  sei();
  next_tick = static_cast<uint16_t>(now + period_ticks);
}

void begin() {
  Dac::begin();
  // A BCD port that is not wired reads as no number, and a missing home switch as not at home.
  outputs(kWedgeLowDigits) = outputs(kKLowDigits) = outputs(kHundreds) = 0xFF;
  set(kHome, true);
  DIDR0 = _BV(kResponseInput) | _BV(kMonitorInput);
  SerialLine::begin();
  TCCR3B = _BV(CS31);
  TIMSK1 = _BV(OCIE1A) | _BV(OCIE1B);
  start_ticks(Hardware::kTickHz / Hardware::kMaxRateHz);
}

// Until this has run, the pull-down resistors hold these lines.
void go_dark() {
  make_output(kShutter, false);
  make_output(kDacAwake, false);
  make_output(kTriggerOutput, false);
  make_output(kStep, false);
  make_output(kDirection, false);
  MCUSR = 0;
  // The time-out, 125 ms, can be changed only within four cycles of asking.
  __asm__ __volatile__("wdr\n sts %0, %1\n sts %0, %2" ::"n"(_SFR_MEM_ADDR(WDTCSR)),
                       "r"(static_cast<uint8_t>(_BV(WDCE) | _BV(WDE))),
                       "r"(static_cast<uint8_t>(_BV(WDE) | _BV(WDP1) | _BV(WDP0))));
}

// The start-up code falls through this as soon as it has a stack, before it sets up memory.
__attribute__((naked, used, section(".init3"))) void start_dark() {
  __asm__ __volatile__("call %x0" ::"i"(go_dark));
}

}  // namespace

PHOTORIG_INLINE bool Hardware::receive(uint8_t& byte) { return line.take(byte); }

void Hardware::send(const uint8_t* bytes, uint8_t count) {
  feed_watchdog();
  while (line.room() < count) {
  }
  line.put(bytes, count);
}

void Hardware::start_sampling(uint16_t period_ticks) {
  period = period_ticks;
  has_last_sample = false;
  start_ticks(period_ticks);
}

void Hardware::hold_samples() {
  set(kHeld, true);
  firmware::barrier();
}

void Hardware::release_samples() {
  firmware::barrier();
  set(kHeld, false);
  work_if_due();
}

void Hardware::load_drive(uint16_t code) {
  if (code != loaded_drive) Dac::write(Dac::kDrive, code);
  loaded_drive = code;
}

// The compiler saves registers only for a handler whose name begins like this.
extern "C" __attribute__((signal, used)) void __vector_latch() {  // NOLINT(bugprone-reserved-*)
  core.player().latch_trip();
  set(kLatching, false);
  work_if_due();
}

// These instructions touch no register, so nothing is saved ahead of the shutter.
ISR(INT4_vect, ISR_NAKED) {
  __asm__ __volatile__(
      "cbi %[port], %[shutter]\n"
      "cbi %[enabled], %[comparator]\n"
      "sbi %[flags], %[latching]\n"
      "sei\n"
      "jmp __vector_latch" ::[port] "n"(kShutter.port + 2 - __SFR_OFFSET),
      [shutter] "n"(kShutter.bit), [enabled] "n"(_SFR_IO_ADDR(EIMSK)), [comparator] "n"(INT4),
      [flags] "n"(_SFR_IO_ADDR(GPIOR0)), [latching] "n"(kLatching));
}

ISR(TIMER1_COMPA_vect, __attribute__((flatten))) {
  ADMUX = kSupplyAsReference | kResponseInput;
  ADCSRA = kConvert | _BV(ADIF);
  core.player().switch_outputs();
  last_monitor = ADC;
  last_response = converted_response;
  ticks_due = static_cast<uint8_t>(ticks_due + 1);
}

ISR(TIMER1_COMPB_vect, ISR_NOBLOCK) {
  work_if_due();
  set(kNews, true);
}

static_assert(kResponseInput == 0 && kMonitorInput == 1, "bit 0 tells them apart");

// After the response, it starts the monitor. After the monitor, it goes back to the response's
// input at once, so that the monitor's charge has left the sampling capacitor by the next tick. It
// comes twice a sample, and in assembly can leave the status register alone.
ISR(ADC_vect, ISR_NAKED) {
  __asm__ __volatile__(
      "push r24\n"
      "lds r24, %[select]\n"
      "sbrc r24, 0\n"
      "rjmp 1f\n"
      "ldi r24, %[monitor]\n sts %[select], r24\n"
      "ldi r24, %[convert]\n sts %[control], r24\n"
      "lds r24, %[result]\n sts %[kept], r24\n"
      "lds r24, %[result] + 1\n sts %[kept] + 1, r24\n"
      "pop r24\n reti\n"
      "1: ldi r24, %[response]\n sts %[select], r24\n"
      "pop r24\n reti"
      :
      : [select] "n"(_SFR_MEM_ADDR(ADMUX)), [control] "n"(_SFR_MEM_ADDR(ADCSRA)),
        [result] "n"(_SFR_MEM_ADDR(ADCL)), [kept] "i"(&converted_response), [convert] "n"(kConvert),
        [monitor] "n"(kSupplyAsReference | kMonitorInput),
        [response] "n"(kSupplyAsReference | kResponseInput));
}

}  // namespace mega2560
}  // namespace photorig

int main() {
  using namespace photorig::mega2560;
  begin();
  core.boot();
  for (;;) {
    core.poll();
    feed_watchdog();
    wait_for_news();
  }
}
