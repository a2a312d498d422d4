#include "firmware-sim/boards/mega2560/timer.h"

#include <algorithm>
#include <limits>

namespace photorig::sim {
namespace {

// From TCCRnA.
constexpr int kControlB = 1;
constexpr int kCount = 4;
constexpr int kCompared = 8;

constexpr std::uint8_t kClearOnMatch = 0x08;
constexpr std::uint8_t kClock = 0x07;
constexpr std::array<Cycle, 6> kDivisors = {0, 1, 8, 64, 256, 1024};
constexpr std::uint8_t kMatchBits = 0x06;
constexpr Cycle kCounts = 0x10000;
constexpr Cycle kNever = std::numeric_limits<Cycle>::max();

constexpr std::uint8_t match_bit(std::size_t unit) { return static_cast<std::uint8_t>(2U << unit); }

}  // namespace

Timer::Timer(Processor& processor, Place place)
    : processor_(processor), place_(place), next_match_(processor.add_alarm([this] { match(); })) {
  processor.on_write(place.control + kControlB, [this](std::uint8_t value) { control(value); });
  connect_counts();
  connect_flags();
  processor.on_reset([this] {
    next_match_.cancel();
    compared_ = {};
    divisor_ = count_ = 0;
    clears_on_match_ = false;
  });
}

// All high bytes wait in one register: for the low byte to be written, or since it was read.
void Timer::connect_counts() {
  const auto on_word = [this](int offset, const std::function<void(Cycle)>& write) {
    const auto low = static_cast<std::uint16_t>(place_.control + offset);
    processor_.on_write(low + 1, [this](std::uint8_t value) { high_byte_ = value; });
    processor_.on_write(low, [this, low, write](std::uint8_t value) {
      processor_.memory(low) = value;
      processor_.memory(low + 1) = high_byte_;
      count_until(processor_.now());
      write(256U * high_byte_ + value);
      plan_matches();
    });
  };
  on_word(kCount, [this](Cycle count) {
    if (divisor_ != 0) processor_.break_rule("a running timer is set, and may miss a match");
    count_ = count;
  });
  on_word(kCompared, [this](Cycle count) { compared_[0] = count; });
  on_word(kCompared + 2, [this](Cycle count) { compared_[1] = count; });
  processor_.on_read(place_.control + kCount, [this] {
    count_until(processor_.now());
    high_byte_ = static_cast<std::uint8_t>(count_ >> 8);
    return static_cast<std::uint8_t>(count_);
  });
  processor_.on_read(place_.control + kCount + 1, [this] { return high_byte_; });
}

void Timer::connect_flags() {
  processor_.on_write(place_.flags, [this](std::uint8_t cleared) {
    for (std::size_t unit = 0; unit < kUnits; ++unit) {
      if ((cleared & match_bit(unit)) == 0) continue;
      processor_.clear_interrupt(place_.match_vector + static_cast<int>(unit));
    }
  });
  processor_.on_write(place_.enabled, [this](std::uint8_t enabled) {
    if ((enabled & ~kMatchBits) != 0) processor_.break_rule("a timer's interrupt is not emulated");
    processor_.memory(place_.enabled) = enabled;
    for (std::size_t unit = 0; unit < kUnits; ++unit) {
      if ((enabled & processor_.memory(place_.flags) & match_bit(unit)) == 0) continue;
      processor_.raise_interrupt(place_.match_vector + static_cast<int>(unit));
    }
  });
}

void Timer::control(std::uint8_t value) {
  const std::size_t clock = value & kClock;
  if ((value & ~(kClearOnMatch | kClock)) != 0 || clock >= kDivisors.size()) {
    return processor_.break_rule("a timer's mode or clock is not emulated");
  }
  processor_.memory(place_.control + kControlB) = value;
  count_until(processor_.now());
  divisor_ = kDivisors[clock];
  clears_on_match_ = (value & kClearOnMatch) != 0;
  plan_matches();
}

Cycle Timer::top() const { return clears_on_match_ ? compared_[0] : kCounts - 1; }

// All timers share one prescaler, which never stops. A count above the top goes all the way round.
void Timer::count_until(Cycle when) {
  const Cycle edges = divisor_ == 0 ? 0 : when / divisor_ - counted_until_ / divisor_;
  counted_until_ = when;
  const Cycle wrap = count_ > top() ? kCounts : top() + 1;
  count_ += edges;
  if (count_ >= wrap) count_ = (count_ - wrap) % (top() + 1);
}

// A flag is set by the edge that ends the matching count.
void Timer::plan_matches() {
  if (divisor_ == 0) return next_match_.cancel();
  const Cycle wrap = count_ > top() ? kCounts : top() + 1;
  for (std::size_t unit = 0; unit < kUnits; ++unit) {
    const Cycle wanted = compared_[unit];
    const bool before_wrap = wanted >= count_ && wanted < wrap;
    const Cycle edges = (before_wrap ? wanted : wrap + wanted) - count_ + 1;
    matches_at_[unit] =
        before_wrap || wanted <= top() ? (counted_until_ / divisor_ + edges) * divisor_ : kNever;
  }
  next_match_.set(std::ranges::min(matches_at_));
}

void Timer::match() {
  const Cycle when = next_match_.when();
  for (std::size_t unit = 0; unit < kUnits; ++unit) {
    if (matches_at_[unit] != when) continue;
    processor_.raise_interrupt(place_.match_vector + static_cast<int>(unit));
  }
  count_until(when);
  plan_matches();
}

}  // namespace photorig::sim
