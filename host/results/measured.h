// An experiment's tables as one of the rig's inputs gave them.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "host/results/tables.h"

namespace photorig::display {

// The response, or a further input.
struct Input {
  std::string name = "response";
  std::string unit;
  std::size_t channel = 0;  // its place in the stream

  std::string label() const;  // "Response (mV)"
};

struct Measured {
  Input input;
  Tables tables;                        // under the names that they have for the response
  std::vector<std::string> conditions;  // what sets each apart, in words
  bool growing = false;

  // Empty for a number that is none.
  std::string condition(int number) const;
};

// The line that sums up a table `quality`. Empty without rows.
std::string checks_line(const Table& quality);

// The part of an experiment's tables that is of `inputs[chosen]`.
Tables tables_of_input(const Tables& all, std::span<const Input> inputs, std::size_t chosen);

}  // namespace photorig::display
