// Choices that a seed makes alike with every standard library.
#pragma once

#include <cstdint>
#include <random>
#include <string>

#include "tests/support/lab.h"

namespace photorig::test {

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11) * 0x1p-53;
  }
  bool one_in(unsigned cases) { return engine_() % cases == 0; }
  std::string one_of(const Words& words) { return words[engine_() % words.size()]; }

 private:
  std::mt19937_64 engine_;
};

}  // namespace photorig::test
