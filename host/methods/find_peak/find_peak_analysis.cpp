// The running estimate of a pigment's peak, and the choice of the next wavelength.
#include "host/methods/find_peak/find_peak_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/methods/find_peak/peak_search.h"
#include "host/methods/models/pigment/pigment_misfit.h"
#include "host/methods/shared/scanning/scan_analysis.h"

namespace photorig {
namespace {

constexpr int kMostFaults = 2;
// A search that ends this near its target has a sound result, whose error says the rest.
constexpr double kTargetLeeway = 2;

class FindPeakAnalysis final : public ScanAnalysis {
 public:
  using ScanAnalysis::ScanAnalysis;

 private:
  struct Step {
    std::int64_t sweep;
    double wavelength_nm;
    std::optional<PeakInterval> estimate;
    std::string_view state;
  };
  using Wavelengths = std::vector<double>;

  Outcome read(const Sweep& sweep, const ScanResponse& response) override {
    const std::size_t before = readings().size();
    Outcome outcome = ScanAnalysis::read(sweep, response);
    stepped_ = readings().size() > before;
    if (!stepped_) return outcome;

    const std::size_t known = visits_.size();
    visits_ = visits();
    if (visits_.size() <= known) ++faults_[wavelength_of(sweep)];
    const Settings& settings = setup().experiment.settings;
    const SearchStep step = search_step(
        without_outliers(visits_), candidates(), [this](double nm) { return floor_log(nm); },
        settings.number("target_se_nm"));
    const bool last = std::ssize(steps_) + 1 == settings.integer("max_ramps");
    outcome.precise_enough = step.precise && (step.checked || (last && step.spans_curve));
    std::string_view state = step.choice && !step.checked ? "checking" : "searching";
    if (outcome.precise_enough || last) {
      state = outcome.precise_enough ? "found" : "out_of_ramps";
      conclude(step);
    } else {
      outcome.next_wavelength_nm = step.next_nm;
    }
    steps_.push_back({sweep.number, wavelength_of(sweep), step.peak, state});
    return outcome;
  }

  Wavelengths candidates() const {
    Wavelengths listed = setup().experiment.settings.numbers("wavelengths_nm");
    std::erase_if(listed,
                  [&](double nm) { return faults_.contains(nm) && faults_.at(nm) >= kMostFaults; });
    return listed;
  }

  // The least sensitivity that gives a value: what the bounds have shown, or else the clear
  // wedge's.
  double floor_log(double wavelength_nm) const {
    const WedgeSpec& wedge = setup().apparatus.rig.wedge;
    const SelectorSpec& selector = setup().apparatus.rig.selector;
    const std::optional<double> k = selector.measured ? selector.measured->k_at(wavelength_nm)
                                                      : selector.listed_k(wavelength_nm);
    double floor = log_sensitivity(wedge.density(wedge.positions.back(), wavelength_nm),
                                   k.value_or(readings().back().k.value_or(1)));
    for (const Visit& visit : visits_) {
      if (visit.kind == Visit::Kind::kUpperBound && visit.wavelength_nm == wavelength_nm) {
        floor = std::max(floor, visit.log_sensitivity);
      }
    }
    return floor;
  }

  void conclude(const SearchStep& step) {
    if (!step.peak) {
      return warn(
          "no peak was found: fewer than two wavelengths gave a value. Check the criteria and the "
          "light");
    }
    if (step.choice) {
      if (auto misfit = misfit_warning(*step.choice)) warn(std::move(*misfit));
    }
    const double target_nm = setup().experiment.settings.number("target_se_nm");
    if (step.choice && step.peak->se_nm > kTargetLeeway * target_nm) {
      const PigmentChoice::Candidate& plain = step.choice->candidates().front();
      warn(fmt::format(
          "max_ramps ended the search at a standard error of {:.2g} nm, above target_se_nm. {}",
          step.peak->se_nm,
          plain.probability < 0.5 || !plain.curve.is_close()
              ? "The cell seems to depart from the template: run a spectral-scan to see how"
              : "Allow more ramps, or run a spectral-scan"));
    } else if (!step.checked && !step.spans_curve) {
      warn("too few wavelengths gave a value to test the template in full");
    }
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    ScanAnalysis::write_results(writer, detail);
    const std::size_t first = detail.latest_only ? steps_.size() - (stepped_ ? 1 : 0) : 0;
    for (std::size_t i = first; i < steps_.size(); ++i) {
      const Step& step = steps_[i];
      writer.row(kPeakSearchTable,
                 {setup().number, step.sweep, static_cast<std::int64_t>(i + 1), step.wavelength_nm,
                  step.estimate ? TableCell(step.estimate->lambda_max_nm) : TableCell(),
                  step.estimate ? TableCell(step.estimate->se_nm) : TableCell(), step.state});
    }
  }

  Visits visits_;
  std::map<double, int> faults_;
  std::vector<Step> steps_;
  bool stepped_ = false;  // the last sweep ended a visit
};

}  // namespace

std::unique_ptr<Analysis> make_find_peak_analysis(AnalysisSetup setup) {
  return std::make_unique<FindPeakAnalysis>(std::move(setup));
}

}  // namespace photorig
