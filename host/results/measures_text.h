// The table `measures` as a person reads it: one row for each condition.
#pragma once

#include <string>
#include <vector>

#include "host/results/measured.h"

namespace photorig::display {

struct MeasuresText {
  std::vector<std::string> header;             // "Condition", "n", "Peak (mV)" and so on
  std::vector<std::vector<std::string>> rows;  // none if the experiment has no measures
  // Why a cell has a dash, and what else must be known of a value. Each names its conditions.
  std::vector<std::string> notes;
};

MeasuresText measures_text(const Measured& measured);

}  // namespace photorig::display
