// The ATmega2560's processor and watchdog: simavr's, with the data sheet's rules that it omits.
#pragma once

#include <cstdint>
#include <functional>
#include <list>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "firmware-sim/boards/mega2560/pins.h"

struct avr_t;
struct avr_int_vector_t;

namespace photorig::sim {

// Of the chip's 16 MHz clock.
using Cycle = std::uint64_t;

constexpr double seconds(Cycle cycles) { return static_cast<double>(cycles) / mega2560::kClockHz; }
constexpr Cycle cycles(double interval_s) {
  return static_cast<Cycle>(interval_s * mega2560::kClockHz);
}

class Processor {
 public:
  // Calls its action on a given cycle, whether or not the chip is reset in between.
  class Alarm {
   public:
    Alarm(avr_t* avr, std::function<void()> action) : avr_(avr), action_(std::move(action)) {}
    void set(Cycle when);
    void cancel();
    bool is_set() const { return is_set_; }
    Cycle when() const { return when_; }

   private:
    static Cycle ring(avr_t* avr, Cycle when, void* alarm);

    avr_t* avr_;
    std::function<void()> action_;
    Cycle when_ = 0;
    bool is_set_ = false;
  };

  // It starts held in reset.
  explicit Processor(std::span<const std::uint8_t> flash);
  ~Processor();
  Processor(const Processor&) = delete;
  Processor& operator=(const Processor&) = delete;

  // Resets the chip, and runs no instruction until release(). Time passes all the same.
  void hold_in_reset();
  // The program starts as a bootloader leaves it: with interrupts on, EIND and RAMPZ set, and
  // anything in the registers and the memory.
  void release();
  bool held() const { return held_; }
  // Throws std::runtime_error if the firmware does what no chip could.
  void run_until(Cycle end);

  // Sends the processor into a jump to itself.
  void hang(bool interrupts_run);

  Cycle now() const;
  // Asleep, or in a loop that only waits for a bit of GPIOR0.
  Cycle idle_cycles() const { return idle_cycles_; }

  // For what the data sheet forbids or leaves open, and for what is not emulated. A real chip might
  // do anything then, so a test must fail, however well the emulated one goes on.
  void break_rule(std::string what) { broken_rules_.insert(std::move(what)); }
  const std::set<std::string>& broken_rules() const { return broken_rules_; }

  // These replace simavr's own model of a register. A write is stored only if `write` stores it.
  // Writing to a peripheral's register that nobody has claimed breaks a rule.
  void on_read(std::uint16_t address, std::function<std::uint8_t()> read);
  void on_write(std::uint16_t address, std::function<void(std::uint8_t)> write);
  void store_writes(std::uint16_t address);
  void on_reset(std::function<void()> action) { reset_actions_.push_back(std::move(action)); }
  void on_sleep(std::function<void()> action) { sleep_action_ = std::move(action); }
  // After the watchdog has reset the chip.
  void on_watchdog(std::function<void()> action) { watchdog_action_ = std::move(action); }
  Alarm& add_alarm(std::function<void()> action);

  std::uint8_t& memory(std::uint16_t address) { return memory_[address]; }
  // By the data sheet's vector number, less one.
  void raise_interrupt(int vector);
  void clear_interrupt(int vector);
  // For an interrupt that is wanted for just as long as its cause lasts.
  void set_interrupt_level(int vector, bool wanted);

  avr_t* simavr() { return avr_; }

 private:
  void guard_registers();
  void after_reset();
  void execute();
  void serve_interrupt(bool asleep);
  void skip_waiting();

  avr_t* avr_;
  std::uint8_t* memory_ = nullptr;
  std::vector<avr_int_vector_t*> vectors_;
  std::list<std::function<std::uint8_t()>> readers_;
  std::list<std::function<void(std::uint8_t)>> writers_;
  std::list<Alarm> alarms_;
  std::vector<std::function<void()>> reset_actions_;
  std::function<void()> sleep_action_ = [] {};
  std::function<void()> watchdog_action_ = [] {};
  std::set<std::string> broken_rules_;
  Alarm* end_of_run_ = nullptr;
  Cycle idle_cycles_ = 0;
  bool held_ = true;
};

}  // namespace photorig::sim
