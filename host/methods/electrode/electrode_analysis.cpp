#include "host/methods/electrode/electrode_analysis.h"

#include <algorithm>
#include <bit>
#include <set>

#include "host/methods/models/electrode/step_reading.h"
#include "host/methods/shared/averaging/condition_averages.h"
#include "host/methods/shared/averaging/sweep_cleaner.h"
#include "protocols/errors.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

using State = StepReading::State;

const TableSpec kElectrodeTable = {
    "electrode",
    {"experiment", "condition", "n", "current_na", "step_ms", "state", "input_resistance_mohm",
     "input_resistance_se_mohm", "membrane_tau_ms", "membrane_tau_se_ms", "bridge_error_mohm",
     "bridge_error_se_mohm", "total_resistance_mohm", "total_resistance_se_mohm", "rest_mv"}};
const TableSpec kElectrodeCurveTable = {"electrode_curve",
                                        {"experiment", "time_s", "response_mv", "fitted_mv"}};

constexpr double kWantedWidthInTaus = 4;
constexpr double kLeastMembraneMv = 2.5;
constexpr double kMostMembraneMv = 20;
// An unbalanced electrode must not take a larger step out of the amplifier's range.
constexpr double kMostDeflectionToRaiseMv = 10;
constexpr std::size_t kLastSweepToChange = 8;

std::optional<double> value_of(const std::optional<Estimate>& estimate) {
  return estimate ? std::optional(estimate->value) : std::nullopt;
}
std::optional<double> se_of(const std::optional<Estimate>& estimate) {
  return estimate ? estimate->se : std::nullopt;
}

class ElectrodeAnalysis final : public Analysis {
 public:
  using Analysis::Analysis;

  Outcome add(const Sweep& sweep) override {
    played_.insert(sweep.condition);
    if (sweep.status == sweep_status::kClipped) return ask_for(sweep.condition, 0, -1);
    if (!sweep.ok()) return {};
    const Apparatus& apparatus = setup().apparatus;
    const ChannelScale& scale = apparatus.channel(kResponseChannel);
    const StepTiming timing{apparatus.seconds(1), sweep.codes.size() / kPairChannels,
                            sweep.start_of(1), sweep.end_of(1), scale.skew_s};
    std::vector<double> values = clean_response(sweep, timing);
    const double time_s = apparatus.seconds(sweep.first_sample) + sweep.breaks_s;
    averages_.add(sweep.condition, sweep.codes, static_cast<std::int64_t>(timing.onset), values,
                  time_s);
    Moments rest;
    for (const double code : std::span(values).first(timing.onset)) rest.add(scale.value(code));
    baseline_.add(time_s, rest.mean);
    if (std::exchange(condition_, sweep.condition) != sweep.condition) steps_.reset();
    if (!has_the_current()) return {};

    if (!steps_) steps_.emplace(timing);
    const double mv_a_unit = unit_size(scale.unit);
    for (double& value : values) value = mv_a_unit * scale.value(value);
    steps_->add(values, setup().condition(condition_).at("current_na"));
    reading_.reset();
    Outcome outcome = choose_steps();
    outcome.precise_enough = !outcome.found && is_precise();
    return outcome;
  }

  std::vector<std::string> take_warnings() override {
    if (steps_) {
      for (const std::string& text : reading().warnings) warn(text);
    }
    return Analysis::take_warnings();
  }

  FitResult fit() const {
    if (!has_the_current())
      throw InputError("the current passes through the response's electrode, not this input's");
    if (!steps_) throw InputError("no sweep of the electrode experiment can be used");
    return fit_result_of(reading(), *steps_);
  }

 private:
  bool has_the_current() const { return setup().apparatus.rig.response.channel == 0; }

  const StepReading& reading() const {
    if (!reading_) reading_ = read_steps(steps_.value());
    return *reading_;
  }

  std::vector<double> clean_response(const Sweep& sweep, const StepTiming& timing) {
    std::vector<double> codes = cleaner_.response_of(sweep, setup(), [&](const SpikeSpan& spike) {
      return timing.has_edge_in(spike.before, spike.after);
    });
    const std::optional<HumFit> hum = mains_.add(codes, setup().apparatus.rate_hz);
    if (hum && !setup().raw) hum->subtract(codes, mains_.evidence().found());
    return codes;
  }

  // The nearest condition whose step is longer, or whose current is larger or smaller, as the signs
  // say. None is played twice, so the choice comes to an end.
  Outcome ask_for(int from, int longer, int larger) const {
    const Condition& now = setup().condition(from);
    auto better = std::make_shared<BetterSteps>();
    double nearest = HUGE_VAL;
    for (int number = 1; number <= std::ssize(setup().conditions); ++number) {
      const Condition& other = setup().condition(number);
      const double width = std::log(other.at("width_ms") / now.at("width_ms"));
      const double size = std::log(other.at("current_na") / now.at("current_na"));
      const double distance = longer * width + larger * size;
      if ((longer == 0 ? width : size) != 0 || distance <= 0 || distance >= nearest) continue;
      nearest = distance;
      better->condition = number;
    }
    if (better->condition == 0 || played_.contains(better->condition)) return {};
    return {.found = std::move(better)};
  }

  Outcome choose_steps() const {
    const std::size_t n = steps_->size();
    if (setup().conditions.size() == 1 || n > kLastSweepToChange || !std::has_single_bit(n))
      return {};
    const StepReading& now = reading();
    if (std::abs(now.membrane_mv) > kMostMembraneMv) {
      if (Outcome smaller = ask_for(condition_, 0, -1); smaller.found) return smaller;
    }
    // One sweep's slow noise can pass for a slow membrane.
    if (n == 1) return {};
    const double longest_ms = 1000 * steps_->timing().width_s() / kWantedWidthInTaus;
    if (const std::optional<Estimate>& tau = now.charging_ms;
        tau && tau->value - std::min(*tau->se, tau->value / 2) > longest_ms) {
      if (Outcome longer = ask_for(condition_, 1, 0); longer.found) return longer;
    }
    const double own_mv = now.charging_ms ? now.membrane_mv : now.deflection_mv;
    const bool is_faint = std::abs(own_mv) < kLeastMembraneMv && now.state != State::kOutside &&
                          std::abs(now.deflection_mv) < kMostDeflectionToRaiseMv;
    return is_faint ? ask_for(condition_, 0, 1) : Outcome();
  }

  bool is_precise() const {
    const auto n = static_cast<std::int64_t>(steps_->size());
    if (!meets_precision(setup(), n, 0)) return false;
    const auto meets = [&](const std::optional<Estimate>& each) {
      return each && meets_precision(setup(), n, *each->se / std::abs(each->value));
    };
    const StepReading& now = reading();
    return now.state == State::kInCell ? meets(now.input_resistance) && meets(now.membrane_tau)
                                       : meets(now.total_resistance);
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    averages_.write(writer, detail, setup());
    if (!steps_) return;
    const StepReading& now = reading();
    writer.row(
        kElectrodeTable,
        {setup().number, condition_, static_cast<std::int64_t>(steps_->size()),
         steps_->typical_na(), 1000 * steps_->timing().width_s(), now.state_name(),
         value_of(now.input_resistance), se_of(now.input_resistance), value_of(now.membrane_tau),
         se_of(now.membrane_tau), value_of(now.bridge_error), se_of(now.bridge_error),
         value_of(now.total_resistance), se_of(now.total_resistance), steps_->rest_mv()});
    for (const std::vector<double>& row : now.curve.rows)
      writer.row(kElectrodeCurveTable, {setup().number, row[0], row[1], row[2]});
  }

  std::vector<Finding> run_checks() const override {
    if (condition_ == 0) return {};
    std::optional<double> hum_rms = mains_.evidence().rms();
    if (hum_rms) *hum_rms *= std::abs(setup().apparatus.channel(kResponseChannel).scale);
    const std::optional<double> drift =
        baseline_.n() < 3 ? std::nullopt : std::optional(baseline_.slope());
    std::vector<Finding> findings = {
        hum_finding(setup(), hum_rms), cleaner_.spike_finding(),
        drift_finding(setup(), condition_, drift, steps_ && baseline_.plain_slope(), baseline_)};
    if (!steps_) return findings;
    for (Finding finding : {reading().cut_short, reading().nonlinear}) {
      finding.condition = condition_;
      findings.push_back(std::move(finding));
    }
    return findings;
  }

  ConditionAverages averages_;
  SweepCleaner cleaner_;
  MainsWatch mains_;
  Trend baseline_;
  std::set<int> played_;
  // The result is that of the latest condition. Earlier ones only led to it.
  int condition_ = 0;
  std::optional<StepSweeps> steps_;
  mutable std::optional<StepReading> reading_;  // made when it is asked for
};

}  // namespace

std::unique_ptr<Analysis> make_electrode_analysis(AnalysisSetup setup) {
  return std::make_unique<ElectrodeAnalysis>(std::move(setup));
}

FitResult fit_of_steps(const Analysis& analysis) {
  return dynamic_cast<const ElectrodeAnalysis&>(analysis).fit();
}

}  // namespace photorig
