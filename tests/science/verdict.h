// What a study must show. A full one is held to the shares themselves. A few cells cannot show a
// share, so they fail when chance would give their count less than once in 500 times.
#pragma once

#include <string>
#include <vector>

#include "tests/science/study.h"

namespace photorig::test {

struct Demands {
  Untidiness untidiness = Untidiness::kNone;
  CellKind kind = CellKind::kSound;
  bool full = false;
};

struct TallySummary {
  int results = 0;
  double bias = 0;
  double spread = 0;
  double median_se = 0;
  double bias_in_errors = 0;  // the mean of error / se
  int held = 0;
  int silent_and_off = 0;  // by more than three standard errors
};

TallySummary summarise(const Findings::Tally& tally);

// Each gives what was missed, in words.
std::vector<std::string> misses_of(const TallySummary& estimates, const Demands& demands);
std::vector<std::string> misses_of(const Findings& runs, const Demands& demands);

}  // namespace photorig::test
