#include "tests/science/study.h"

#include <array>
#include <cmath>
#include <stdexcept>

namespace photorig::test {

std::string StudiedCell::disturbances() const {
  return std::array{"none", "typical", "hard"}.at(static_cast<std::size_t>(untidiness));
}

double StudiedCell::scale() const {
  return std::array{0.0, 1.0, 3.0}.at(static_cast<std::size_t>(untidiness));
}

void Findings::run(bool warned) {
  warned_ = warned;
  ++runs;
  warnings += warned ? 1 : 0;
}

void Findings::refusal() {
  run(true);
  ++refusals;
}

void Findings::estimate(const std::string& name, double value, double se, double half_interval,
                        double truth, bool relative) {
  if (runs == 0) throw std::logic_error("the study does not say whether its run was warned");
  const double unit = relative ? truth : 1;
  Tally& tally = tallies[name];
  tally.relative = relative;
  tally.results.push_back(
      {(value - truth) / unit, se / std::abs(unit), half_interval / std::abs(unit), warned_});
}

void Findings::estimate(const std::string& name, const Estimate& given, double truth,
                        bool relative) {
  estimate(name, given.value, given.se.value(), given.half_interval().value(), truth, relative);
}

void Findings::figure(const std::string& name, double value) { figures[name].push_back(value); }

std::vector<Study>& studies() {
  static std::vector<Study> all;
  return all;
}

AddStudy::AddStudy(Study study) { studies().push_back(std::move(study)); }

}  // namespace photorig::test
