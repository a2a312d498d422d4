// Checks experiments and recipes against a rig, and makes jobs of them. That can take seconds, so a
// planner is a copy of all that it needs, for another thread.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "host/engine/run.h"

namespace photorig {

struct PlannedJobs {
  Jobs jobs;
  // A sentence for each step of a recipe that this rig cannot run.
  std::vector<std::string> left_out;
};

struct Planner {
  Rig rig;
  BoardInfo board;
  // For a scan that names no criteria.
  std::optional<double> criterion;

  // `experiments` are as a client sent them, in any encoding. There is at least one job. Throws
  // InputError.
  PlannedJobs make_jobs(const std::vector<SourceText>& experiments, std::size_t first_number) const;
};

}  // namespace photorig
