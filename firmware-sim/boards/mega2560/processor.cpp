#include "firmware-sim/boards/mega2560/processor.h"

#include <fmt/format.h>
#include <sim_avr.h>
#include <sim_core.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <stdexcept>

#ifdef __SANITIZE_ADDRESS__
// simavr 1.6 does not free all that it allocates for a chip.
extern "C" const char* __lsan_default_suppressions() { return "leak:libsimavr"; }
#endif

namespace photorig::sim {
namespace {

constexpr std::size_t kVectors = 57;
// simavr enters an interrupt in no time. The chip takes five cycles, and five more from sleep.
constexpr Cycle kInterruptEntryCycles = 5;
constexpr Cycle kWakeCycles = 5;

constexpr std::uint16_t kFirstRegister = 0x20;
constexpr std::uint16_t kLastRegister = 0x136;
constexpr std::uint16_t kRamStart = 0x200;
constexpr std::uint16_t kGpior0 = 0x3E;
constexpr std::uint16_t kSmcr = 0x53;
constexpr std::uint16_t kMcusr = 0x54;
constexpr std::uint16_t kRampz = 0x5B;
constexpr std::uint16_t kEind = 0x5C;
constexpr std::uint16_t kWdtcsr = 0x60;
constexpr std::uint8_t kSleepEnabled = 0x01;
constexpr std::uint8_t kSleepMode = 0x0E;

// simavr would write to standard output, where the simulator describes its bench.
void discard_log(avr_t* /*avr*/, int /*level*/, const char* /*format*/, va_list /*arguments*/) {}

avr_t* make_avr() {
  avr_global_logger_set(discard_log);
  avr_t* avr = avr_make_mcu_by_name("atmega2560");
  if (avr == nullptr || avr_init(avr) != 0) throw std::runtime_error("simavr has no ATmega2560");
  avr->frequency = mega2560::kClockHz;
  return avr;
}

}  // namespace

void Processor::Alarm::set(Cycle when) {
  when_ = when;
  is_set_ = true;
  avr_cycle_timer_register(avr_, when - std::min<Cycle>(when, avr_->cycle), ring, this);
}

void Processor::Alarm::cancel() {
  is_set_ = false;
  avr_cycle_timer_cancel(avr_, ring, this);
}

Cycle Processor::Alarm::ring(avr_t* /*avr*/, Cycle /*when*/, void* alarm) {
  auto& self = *static_cast<Alarm*>(alarm);
  self.is_set_ = false;
  self.action_();
  return 0;
}

Processor::Processor(std::span<const std::uint8_t> flash)
    : avr_(make_avr()), memory_(avr_->data), vectors_(kVectors) {
  std::ranges::copy(flash.first(std::min<std::size_t>(flash.size(), avr_->flashend + 1)),
                    avr_->flash);
  for (avr_int_vector_t* vector :
       std::span(avr_->interrupts.vector, avr_->interrupts.vector_count)) {
    vectors_.at(vector->vector) = vector;
  }
  end_of_run_ = &add_alarm([] {});
  guard_registers();
  on_read(kGpior0, [this] {
    skip_waiting();
    return memory_[kGpior0];
  });
  after_reset();
}

Processor::~Processor() {
  avr_terminate(avr_);
  std::free(avr_);
}

// simavr has a model of nearly every peripheral, but only these have been held against the data
// sheet.
void Processor::guard_registers() {
  constexpr std::array<std::uint16_t, 9> kChecked = {kGpior0, kSmcr, kMcusr, kRampz, kEind,
                                                     R_SPL,   R_SPH, R_SREG, kWdtcsr};
  for (std::uint16_t address = kFirstRegister; address <= kLastRegister; ++address) {
    if (std::ranges::count(kChecked, address) > 0) continue;
    on_write(address, [this, address](std::uint8_t /*value*/) {
      break_rule(fmt::format("register {:#x} is written, which is not emulated", address));
    });
  }
}

void Processor::release() {
  constexpr std::uint8_t kLeftOver = 0xC7;
  std::fill_n(memory_, kFirstRegister, kLeftOver);
  std::fill(memory_ + kRamStart, memory_ + avr_->ramend + 1, kLeftOver);
  memory_[kRampz] = 3;
  memory_[kEind] = 1;
  avr_->sreg[S_I] = 1;
  held_ = false;
}

void Processor::hang(bool interrupts_run) {
  // The last word of the flash is the bootloader's, so no image has it.
  avr_->pc = avr_->flashend - 1;
  avr_->flash[avr_->pc] = 0xFF;
  avr_->flash[avr_->pc + 1] = 0xCF;
  avr_->state = cpu_Running;
  avr_sreg_set(avr_, S_I, interrupts_run ? 1 : 0);
}

void Processor::hold_in_reset() {
  avr_reset(avr_);
  held_ = true;
  after_reset();
}

void Processor::after_reset() {
  // Instructions then run in batches from one timer to the next, which is several times faster.
  avr_->run_cycle_limit = mega2560::kClockHz;
  for (Alarm& alarm : alarms_) {
    if (alarm.is_set()) alarm.set(alarm.when());
  }
  for (const auto& action : reset_actions_) action();
}

void Processor::run_until(Cycle end) {
  end_of_run_->set(end);
  while (avr_->cycle < end) {
    const bool asleep = avr_->state == cpu_Sleeping;
    if (held_ || asleep) {
      const Cycle next = std::max(avr_->cycle, avr_->cycle_timers.timer->when);
      if (asleep) idle_cycles_ += next - avr_->cycle;
      avr_->cycle = next;
    } else {
      execute();
    }
    avr_cycle_timer_process(avr_);
    if (avr_->interrupt_state != 0) serve_interrupt(asleep);
    // This is how simavr's watchdog asks for a reset.
    if (avr_->run != avr_callback_run_raw) {
      avr_->run(avr_);
      after_reset();
      watchdog_action_();
    }
  }
}

void Processor::execute() {
  if (avr_->state != cpu_Running) {
    throw std::runtime_error(fmt::format("the firmware crashed at address {:#x}", avr_->pc));
  }
  avr_->pc = avr_run_one(avr_);
  if (avr_->state != cpu_Sleeping) return;
  // simavr sleeps on the instruction alone. The chip passes over it unless sleep is enabled.
  if ((memory_[kSmcr] & kSleepEnabled) == 0) {
    avr_->state = cpu_Running;
    return;
  }
  if ((memory_[kSmcr] & kSleepMode) != 0) break_rule("a sleep deeper than idle stops the timers");
  sleep_action_();
}

void Processor::serve_interrupt(bool asleep) {
  // After sei or reti the chip runs one instruction before an interrupt, and simavr two.
  if (avr_->interrupt_state < -1) {
    avr_->interrupt_state = -1;
    return;
  }
  avr_->interrupt_state = static_cast<std::int8_t>(avr_has_pending_interrupts(avr_));
  // simavr also spends a turn on each request that has been withdrawn.
  const avr_flashaddr_t before = avr_->pc;
  while (avr_->interrupt_state > 0 && avr_->sreg[S_I] != 0) avr_service_interrupts(avr_);
  if (avr_->pc == before) return;
  avr_->cycle += kInterruptEntryCycles + (asleep ? kWakeCycles : 0);
  avr_cycle_timer_process(avr_);
}

// "1: sbis GPIOR0, bit; rjmp 1b" changes nothing, and only an interrupt can end it. So the turns
// that fit before the next timer are counted and not run, which leaves every cycle where it was.
void Processor::skip_waiting() {
  constexpr Cycle kTurnCycles = 3;
  const std::uint8_t* code = avr_->flash + avr_->pc;
  const bool is_loop =
      code[1] == 0x9B && (code[0] & 0xF8) == 0xF0 && code[2] == 0xFE && code[3] == 0xCF;
  if (!is_loop || (memory_[kGpior0] >> (code[0] & 0x07) & 1) != 0) return;
  const Cycle turns = avr_->interrupt_state == 0 ? (avr_->run_cycle_count - 1) / kTurnCycles : 0;
  avr_->cycle += turns * kTurnCycles;
  avr_->run_cycle_count -= turns * kTurnCycles;
  idle_cycles_ += (turns + 1) * kTurnCycles;
}

Cycle Processor::now() const { return avr_->cycle; }

void Processor::on_read(std::uint16_t address, std::function<std::uint8_t()> read) {
  auto& hook = avr_->io[AVR_DATA_TO_IO(address)].r;
  hook.param = &readers_.emplace_back(std::move(read));
  hook.c = [](avr_t*, avr_io_addr_t, void* reader) {
    return (*static_cast<std::function<std::uint8_t()>*>(reader))();
  };
}

void Processor::on_write(std::uint16_t address, std::function<void(std::uint8_t)> write) {
  auto& hook = avr_->io[AVR_DATA_TO_IO(address)].w;
  hook.param = &writers_.emplace_back(std::move(write));
  hook.c = [](avr_t*, avr_io_addr_t, std::uint8_t value, void* writer) {
    (*static_cast<std::function<void(std::uint8_t)>*>(writer))(value);
  };
}

void Processor::store_writes(std::uint16_t address) {
  avr_->io[AVR_DATA_TO_IO(address)].w.c = nullptr;
}

Processor::Alarm& Processor::add_alarm(std::function<void()> action) {
  return alarms_.emplace_back(avr_, std::move(action));
}

void Processor::raise_interrupt(int vector) {
  avr_raise_interrupt(avr_, vectors_[static_cast<std::size_t>(vector)]);
}

void Processor::clear_interrupt(int vector) {
  avr_clear_interrupt(avr_, vectors_[static_cast<std::size_t>(vector)]);
}

void Processor::set_interrupt_level(int vector, bool wanted) {
  if (wanted == (vectors_[static_cast<std::size_t>(vector)]->pending != 0)) return;
  wanted ? raise_interrupt(vector) : clear_interrupt(vector);
}

}  // namespace photorig::sim
