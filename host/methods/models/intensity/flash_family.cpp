#include "host/methods/models/intensity/flash_family.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/shared/flashes/flash_terms.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestInSeries = 5;

// Levels mean the same only where this is the same. Those in the dark sort first.
std::string light_of(const AnalysisSetup& setup) {
  const Settings& settings = setup.experiment.settings;
  const std::string backgrounds = backgrounds_of(settings);
  return fmt::format("{} {} {} {} {}", backgrounds.size(), backgrounds,
                     setup.apparatus.rig.light.name,
                     settings.optional_number("polariser_deg").value_or(NAN),
                     settings.optional_number("angle_deg").value_or(NAN));
}

}  // namespace

std::vector<PulseResponse> largest_family(AnalysedSession& session,
                                          const std::vector<int>& experiments, double shortest_s) {
  // The last part tells an intensity series from pulses.
  std::map<std::tuple<double, double, std::string, bool>, std::vector<PulseResponse>> families;
  for (const ExperimentSummary& each : session.summary().experiments) {
    const bool series = each.protocol == "intensity-series";
    if (std::ranges::count(experiments, each.number) == 0 || (!series && each.protocol != "pulse"))
      continue;
    const std::string light = light_of(session.setup(each.number));
    std::vector<PulseResponse> responses = flash_responses(session, each.number);
    if (series && responses.size() < kFewestInSeries) continue;
    for (PulseResponse& pulse : responses) {
      if (pulse.amplitude < 0 || pulse.width_s < shortest_s) continue;
      std::vector<PulseResponse>& family =
          families[{pulse.trace.adapted_level, -pulse.width_s, light, series}];
      if (series && !family.empty() && family[0].experiment != each.number) family.clear();
      family.push_back(std::move(pulse));
    }
  }
  if (families.empty()) {
    throw InputError(fmt::format(
        "fit intensity needs a pulse experiment with a family of {}",
        shortest_s > 0 ? "steps of 1 s or more"
                       : "flashes or steps, or an intensity-series that found responses"));
  }
  std::vector<PulseResponse>& family = std::ranges::max_element(families, {}, [](const auto& each) {
                                         return each.second.size();
                                       })->second;
  std::ranges::stable_sort(family, {}, &PulseResponse::amplitude);
  return std::move(family);
}

}  // namespace photorig
