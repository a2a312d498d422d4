// What one wire from an output to an input says of a board's converters.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace photorig {

struct LoopbackInput {
  std::string name;
  double lowest_v = 0;  // at code 0
  double step_v = 0;
  int bits = 0;
  bool may_see_light = false;
  // For each of the output's steps, the codes from its first sample on.
  std::vector<std::vector<std::uint16_t>> codes;
};

struct LoopbackRecord {
  double rate_hz = 0;
  double output_range_v = 0;
  std::vector<double> played_v;
  LoopbackInput wired;
  std::vector<LoopbackInput> others;
};

struct LoopbackVerdict {
  std::string figures;
  std::vector<std::string> faults;  // each begins with its name, and says where to look
  std::vector<std::string> notes;
};

// Volts to play between the two, in an order that makes each edge a large one.
std::vector<double> loopback_steps(double lowest_v, double highest_v);

LoopbackVerdict judge_loopback(const LoopbackRecord& record);

}  // namespace photorig
