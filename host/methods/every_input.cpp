#include "host/methods/analysis.h"

namespace photorig {

std::unique_ptr<Analysis> make_analysis(AnalysisSetup setup) {
  const auto make = setup.experiment.method->analysis;
  return make(std::move(setup));
}

Sweep judged_from(const Sweep& sweep, std::size_t channel, const AnalysisSetup& /*pair*/) {
  return seen_from(sweep, channel);
}

}  // namespace photorig
