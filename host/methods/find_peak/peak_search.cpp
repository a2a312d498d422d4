#include "host/methods/find_peak/peak_search.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "host/methods/models/pigment/peak_posterior.h"

namespace photorig {
namespace {

using Wavelengths = std::vector<double>;

// The template is tested with a value in each of these parts. The flanks fix the peak whatever the
// tail does, and the ultraviolet is where a second or sensitising pigment most often shows. The
// most telling wavelengths alone would lie in the tail, where cells depart most from the template;
// the foot above it tells a raised tail from a shifted peak.
enum class Part { kLongFlank, kShortFlank, kPeak, kUltraviolet, kFoot, kTail };
constexpr std::size_t kCheckedWavelengths = 5;
constexpr double kUltravioletNm = 370;
// As shares of the peak.
constexpr double kFlankTop = 0.85;
constexpr double kFlankFoot = 0.3;
constexpr double kTailTop = 0.06;
// A wavelength that is expected to give a value, and not a bound, clears the floor by this.
constexpr double kClearOfFloorLog = 0.1;

std::optional<Part> part_of(double wavelength_nm, double peak_nm) {
  const double share = govardovskii_template(peak_nm, wavelength_nm);
  if (share > kFlankTop) return Part::kPeak;
  if (wavelength_nm > peak_nm) {
    if (share > kFlankFoot) return Part::kLongFlank;
    return share > kTailTop ? Part::kFoot : Part::kTail;
  }
  if (wavelength_nm <= kUltravioletNm) return Part::kUltraviolet;
  return share > kFlankFoot ? std::optional(Part::kShortFlank) : std::nullopt;
}

struct Search {
  const Visits& visits;
  const Wavelengths& offered;
  const std::function<double(double)>& floor_log;
  std::function<double(double)> expected_log;

  double count(double wavelength_nm, bool values) const {
    return static_cast<double>(std::ranges::count_if(visits, [&](const Visit& visit) {
      return visit.wavelength_nm == wavelength_nm && (visit.kind == Visit::Kind::kValue) == values;
    }));
  }

  // A wavelength that has given only bounds is no use a second time, whatever the curve expects.
  bool in_vain(double nm) const { return count(nm, false) > 0 && count(nm, true) == 0; }

  // Nor is one at which the cell is expected to be as keen as where it was too sensitive.
  bool promises_value(double wavelength_nm) const {
    const double expected = expected_log(wavelength_nm);
    return expected > floor_log(wavelength_nm) + kClearOfFloorLog &&
           std::ranges::none_of(visits, [&](const Visit& visit) {
             return visit.kind == Visit::Kind::kLowerBound && expected > visit.log_sensitivity;
           });
  }

  // For each visit that the test of the template still needs, the wavelengths that would do.
  std::vector<Wavelengths> open_checks(double peak_nm) const {
    Wavelengths measured;
    Wavelengths fresh;
    std::map<Part, Wavelengths> parts;
    for (const double nm : offered) {
      if (count(nm, true) > 0) measured.push_back(nm);
      if (count(nm, true) + count(nm, false) > 0 || !promises_value(nm)) continue;
      fresh.push_back(nm);
      if (const std::optional<Part> part = part_of(nm, peak_nm)) parts[*part].push_back(nm);
    }
    for (const double nm : measured) {
      if (const std::optional<Part> part = part_of(nm, peak_nm)) parts.erase(*part);
    }
    std::vector<Wavelengths> checks;
    checks.reserve(kCheckedWavelengths);
    for (const auto& [part, wavelengths] : parts) checks.push_back(wavelengths);
    while (measured.size() + checks.size() < kCheckedWavelengths && checks.size() < fresh.size())
      checks.push_back(fresh);
    return checks;
  }

  std::optional<double> best(const Wavelengths& choices,
                             const std::function<double(double)>& worth) const {
    if (choices.empty()) return std::nullopt;
    return std::ranges::max(choices, {}, [&](double nm) { return in_vain(nm) ? -2 : worth(nm); });
  }
};

}  // namespace

SearchStep search_step(const Visits& visits, const std::vector<double>& wavelengths_nm,
                       const std::function<double(double)>& floor_log, double target_se_nm) {
  SearchStep step;
  Search search{visits, wavelengths_nm, floor_log};
  const PigmentSpectrum spectrum = PigmentSpectrum::of_scans({visits});
  if (spectrum.contrasts() >= 2) step.choice = PigmentChoice::fit(spectrum, govardovskii_template);
  if (!step.choice) {
    const PeakPosterior posterior({visits}, govardovskii_template);
    step.peak = posterior.estimate();
    search.expected_log = [&](double nm) { return posterior.fitted_log(0, nm); };
    // The most telling visit may be a repeat or a bound, but the models need a third value.
    step.next_nm = search.best(wavelengths_nm, [&](double nm) {
      if (search.count(nm, true) > 0) return -1.5;
      if (step.peak && !search.promises_value(nm)) return -1.0;
      return posterior.information(nm, floor_log(nm));
    });
    return step;
  }

  step.peak = step.choice->peak();
  step.precise = step.peak->se_nm <= target_se_nm;
  search.expected_log = [&](double nm) {
    return spectrum.largest_log[0] + std::log10(step.choice->chosen().curve.at(0, nm));
  };
  const std::vector<Wavelengths> checks = search.open_checks(step.peak->lambda_max_nm);
  step.checked = checks.empty();
  step.spans_curve = spectrum.contrasts() + 1 >= static_cast<int>(kCheckedWavelengths);
  step.next_nm = search.best(step.checked ? wavelengths_nm : checks.front(), [&](double nm) {
    if (search.count(nm, true) == 0 && !search.promises_value(nm)) return -1.0;
    return step.choice->gain_nm2(
        {.wavelength_nm = nm, .minutes = visits.back().time_s / 60 - spectrum.middle_min[0]});
  });
  return step;
}

}  // namespace photorig
