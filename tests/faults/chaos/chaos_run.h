// One experiment under faults that a seed chooses, and the checks after it.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace photorig::test {

struct ChaosOutcome {
  std::vector<std::string> story;     // the experiment, each fault, and the ending
  std::vector<std::string> meddling;  // what was done to the session's files meanwhile
  std::string findings;               // a line each; empty if all held
  std::string gave_up;                // why the daemon ended the experiment itself, if it did
  std::int64_t sound_sweeps = 0;
  std::int64_t left_out_sweeps = 0;
  std::int64_t reconnections = 0;
};

ChaosOutcome run_chaos(std::uint64_t seed);

}  // namespace photorig::test
