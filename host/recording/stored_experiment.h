// What a session keeps of an experiment, whatever its method.
#pragma once

#include <string>
#include <vector>

#include "protocols/stimulus/plan.h"

namespace photorig {

struct StoredExperiment {
  int number = 0;  // in the session, from 1
  std::string protocol;
  SourceText source;
  // Every key's value as it was run, whether the file gave it or not.
  SettingValues settings;
  double rate_hz = 0;
  std::vector<Condition> conditions;
};

}  // namespace photorig
