// The data sheet's rules that simavr omits, each shown by a few instructions on the emulated chip.
#include <fmt/format.h>

#include "firmware-sim/boards/mega2560/arduino.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

enum Register : std::uint16_t {
  kDdrE = 0x2D,
  kPortE = 0x2E,
  kTifr1 = 0x36,
  kEifr = 0x3C,
  kEimsk = 0x3D,
  kSpcr = 0x4C,
  kSmcr = 0x53,
  kEicrB = 0x6A,
  kAdcLow = 0x78,
  kAdcHigh = 0x79,
  kAdcsrA = 0x7A,
  kAdmux = 0x7C,
  kTccr1B = 0x81,
  kTcnt1Low = 0x84,
  kTcnt1High = 0x85,
  kOcr1ALow = 0x88,
  kOcr1AHigh = 0x89,
  kUbrr0Low = 0xC4,
  kUdr0 = 0xC6,
  kSeen = 0x200,  // where a program leaves what it has read
};

constexpr std::uint8_t kConverterOn = 0x86;
constexpr std::uint8_t kConvert = 0xC6;
constexpr std::uint8_t kA0 = 0x40;
constexpr std::uint8_t kA1 = 0x41;
constexpr int kConversionCycles = 27 * 64;

class Program {
 public:
  Program& write(Register to, std::uint8_t value) {
    return word(0xE000 | (value & 0xF0) << 4 | (value & 0x0F)).word(0x9300).word(to);  // ldi, sts
  }
  Program& read(Register from) { return word(0x9100).word(from).word(0x9300).word(kSeen); }
  Program& sleep() { return word(0x9588); }
  Program& wait(int cycles) {
    for (; cycles > 0; --cycles) word(0);
    return *this;
  }
  Program& word(int code) {
    flash.push_back(static_cast<std::uint8_t>(code));
    flash.push_back(static_cast<std::uint8_t>(code >> 8));
    return *this;
  }

  std::vector<std::uint8_t> flash;
};

// Runs a program to its end. A0 reads 0x011, and A1 0x122.
class Chip final : private sim::Wiring {
 public:
  explicit Chip(Program program) : arduino_(program.word(0xCFFF).flash, *this) {
    arduino_.start_program();
    arduino_.processor().run_until(20000);
  }

  int at(std::uint16_t address) { return arduino_.processor().memory(address); }
  std::string broken_rules() {
    return fmt::format("{}", fmt::join(arduino_.processor().broken_rules(), "; "));
  }

  int conversions = 0;

 private:
  void set_drive(double /*share*/) override {}
  void set_threshold(double /*share*/) override {}
  void set_shutter(bool /*open*/) override {}
  void set_trigger(bool /*high*/) override {}
  void set_step(bool /*high*/, bool /*forward*/) override {}
  std::uint16_t convert(int input, double /*carried*/) override {
    ++conversions;
    return input == 0 ? 0x011 : 0x122;
  }
  bool trigger_input() override { return false; }
  bool wedge_at_home() override { return false; }
  std::uint16_t wedge_lines() override { return 0; }
  std::uint16_t k_lines() override { return 0; }

  sim::Arduino arduino_;
};

TEST_CASE("sleep starts a conversion if it is enabled, and else is no operation") {
  const auto enabled = GENERATE(as<std::uint8_t>(), 0, 1);
  Chip chip(Program()
                .write(kAdmux, kA0)
                .write(kAdcsrA, kConverterOn)
                .write(kSmcr, enabled)
                .sleep()
                .write(kSeen, 1));
  CHECK(chip.conversions == enabled);
  CHECK((chip.at(kSeen) == 1) == (enabled == 0));
}

TEST_CASE("a conversion keeps its input, and is lost while the last result is half read") {
  Program program;
  program.write(kAdmux, kA0).write(kAdcsrA, kConvert).wait(64).write(kAdmux, kA1);
  program.wait(kConversionCycles).read(kAdcLow);
  const bool whole = GENERATE(false, true);
  if (whole) program.read(kAdcHigh);
  Chip chip(program.write(kAdcsrA, kConvert));
  CHECK(chip.conversions == 2);
  CHECK(chip.at(kAdcLow) == (whole ? 0x22 : 0x11));
  CHECK_THAT(chip.broken_rules(), is_blank());
}

TEST_CASE("switching the converter off ends its conversion") {
  CHECK(Chip(Program().write(kAdmux, kA0).write(kAdcsrA, kConvert).write(kAdcsrA, 0)).conversions ==
        0);
}

TEST_CASE("a timer's high bytes pass through one register") {
  Chip chip(Program().write(kOcr1AHigh, 5).read(kTcnt1Low).write(kOcr1ALow, 7));
  CHECK(chip.at(kOcr1ALow) == 7);
  CHECK(chip.at(kOcr1AHigh) == 0);
}

TEST_CASE("a timer goes on from its count, and runs past a top that lies below it") {
  Program program;
  program.write(kTcnt1High, 0).write(kTcnt1Low, 100).write(kOcr1ALow, 50).write(kTccr1B, 0x0A);
  Chip chip(program.wait(78).read(kTcnt1Low));
  CHECK(chip.at(kSeen) == 110);
  CHECK(chip.at(kTifr1) == 0);
}

TEST_CASE("writing to a timer's flags clears only those that are named") {
  Chip chip(Program().write(kTccr1B, 0x01).wait(9).write(kTccr1B, 0).write(kTifr1, 0x02));
  CHECK(chip.at(kTifr1) == 0x04);
}

TEST_CASE("choosing the comparator's edge may set its flag") {
  CHECK(Chip(Program().write(kEicrB, 0x03)).at(kEifr) == 0x10);
}

TEST_CASE("one instruction runs between sei and an interrupt that waits") {
  constexpr int kCli = 0x94F8;
  constexpr int kSei = 0x9478;
  constexpr int kIncrementR20 = 0x9543;
  // Word 10 is the comparator's vector, where the program stops.
  Program program;
  program.word(0xC00A).wait(9).word(0xCFFF).word(kCli).word(0xE040);  // rjmp, ..., ldi r20, 0
  program.write(kEicrB, 0x03).write(kEimsk, 0x10).word(kSei);
  CHECK(Chip(program.word(kIncrementR20).word(kIncrementR20).word(kIncrementR20)).at(20) == 1);
}

TEST_CASE("what the data sheet leaves open, or the emulator leaves out, breaks a rule") {
  const auto [program, rule] = GENERATE(table<Program, std::string>({
      {Program().write(kAdmux, kA0).write(kAdcsrA, kConvert).write(kAdmux, kA1), "ADMUX changes"},
      {Program().write(kAdcsrA, kConvert), "against the supply"},
      {Program().write(kAdmux, kA0).write(kAdcsrA, 0xC3), "above 1 MHz"},
      {Program().write(kSmcr, 0x05).sleep(), "deeper than idle"},
      {Program().write(kTccr1B, 0x02).write(kTcnt1Low, 0), "a running timer"},
      {Program().write(kUdr0, 1).write(kUdr0, 2).write(kUdr0, 3), "while it is full"},
      {Program().write(kUdr0, 1).write(kUbrr0Low, 1), "while a byte leaves"},
      {Program().write(kEimsk, 0x10), "only INT4's edges"},
      {Program().write(kDdrE, 0x10), "is an output against"},
      {Program().write(kPortE, 0x20), "pull-up against a pull-down"},
      {Program().write(kSpcr, 0x50), "register 0x4c"},
  }));
  CHECK_THAT(Chip(program).broken_rules(), mentions(rule));
}

}  // namespace
}  // namespace photorig::test
