// The native board's inputs and outputs in protocol 2, and where they lead.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>

#include "protocols/wire/signals.h"

namespace photorig::sim {

// The outputs and inputs are the bench's, unless an output is wired to an input here. The inputs
// that the bench leaves free are signed.
struct SignalWiring {
  static constexpr std::uint8_t kCurrentOutput = 7;  // the signed one
  static constexpr std::uint8_t kSpareCurrentOutput = wire::kMaxOutputs - 1;
  using Codes = std::array<std::uint16_t, wire::kMaxOutputs>;

  // For each input, the output whose code it reads, without noise.
  std::array<std::optional<std::uint8_t>, wire::kMaxInputs> loopback;
  // Is shown the outputs on each sample's tick, and whenever the board halts.
  std::function<void(const Codes&)> probe;
  bool has_spare_current = false;  // in place of the usual one, which is then free for an LED
};

}  // namespace photorig::sim
