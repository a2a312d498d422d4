// The simulator on a thread of the test's own.
#pragma once

#include <unistd.h>

#include <array>
#include <string>
#include <thread>

#include "firmware-sim/simulator/simulator.h"
#include "protocols/rig/rig.h"
#include "tests/support/catch.h"

namespace photorig::test {

class RunningBench {
 public:
  explicit RunningBench(const std::string& rig, const sim::SimulatorOptions& options = {})
      : rig_{"rig", rig}, simulator_(rig_, {}, options) {
    REQUIRE(pipe(lifeline_.data()) == 0);
    thread_ = std::thread([this] { simulator_.run(lifeline_[0]); });
  }
  ~RunningBench() {
    close(lifeline_[1]);
    thread_.join();
    close(lifeline_[0]);
  }

  BoardSpec board() const {
    return parse_rig({rig_, SourceText{"bench", simulator_.description()}}).board;
  }

 private:
  SourceText rig_;
  sim::Simulator simulator_;
  std::array<int, 2> lifeline_{};
  std::thread thread_;
};

}  // namespace photorig::test
