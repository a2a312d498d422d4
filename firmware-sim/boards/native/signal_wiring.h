// The native board's inputs and outputs in protocol 2, and where they lead.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>

#include "protocols/wire/signals.h"

namespace photorig::sim {

// Output 0 drives the bench's light. Inputs 0 and 1 are its response and its monitor, and the
// others are signed and at 0 V, unless an output is wired to them.
struct SignalWiring {
  static constexpr std::uint8_t kCurrentOutput = wire::kMaxOutputs - 1;  // the signed one
  using Codes = std::array<std::uint16_t, wire::kMaxOutputs>;

  // For each input, the output whose code it reads, without noise.
  std::array<std::optional<std::uint8_t>, wire::kMaxInputs> loopback;
  // Is shown the outputs on each sample's tick, and whenever the board halts.
  std::function<void(const Codes&)> probe;
};

}  // namespace photorig::sim
