#include "host/methods/shared/flashes/flash_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "host/methods/shared/flashes/flash_checks.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Until this long after a flash, what looks like a spike may be the response.
constexpr double kLockedS = 0.03;
constexpr int kFewestRounds = 2;
// More tests are not worth the cell's time once the curve has the rest of the error.
constexpr double kLeastOwnShare = 0.6;
// Of the curve's top, for the response to a series' dimmest flash.
constexpr double kHighestFootShare = 0.35;

const TableSpec kFlashesTable = {
    "flashes",
    {"experiment", "sweep", "condition", "stage", "led", "level", "photons_per_cm2_s",
     "polariser_deg", "angle_deg", "time_s", "response", "unit", "relative_se"}};
const TableSpec kIntensityCurveTable = {
    "intensity_curve",
    {"experiment", "from_experiment", "led", "level", "photons_per_cm2_s", "response", "se", "n",
     "fitted", "unit"}};

std::string_view name_of(FlashStage stage) {
  static constexpr auto kNames =
      std::to_array<std::string_view>({"search", "series", "test", "recovery", "control"});
  return kNames.at(static_cast<std::size_t>(stage) - 1);
}

std::optional<double> photons_of(const LightSpec& light, double level) {
  return light.photons_per_cm2_s ? std::optional(*light.photons_per_cm2_s * level) : std::nullopt;
}

TableCell angle_of(const RecordedFlash& flash, const std::string& axis) {
  const auto found = flash.axes.find(axis);
  return found == flash.axes.end() ? TableCell() : TableCell(found->second);
}

double duration_of(std::span<const FlashPoint> points) {
  return points.empty() ? 0 : points.back().time_s - points.front().time_s;
}

}  // namespace

FlashAnalysis::FlashAnalysis(AnalysisSetup its_setup)
    : Analysis(std::move(its_setup)),
      known_(known_curve(setup().known, setup().experiment.settings, setup().apparatus.rig)),
      record_(setup(), known_ ? std::optional(known_->shape) : std::nullopt) {}

// In converter codes.
std::vector<double> FlashAnalysis::cleaned(const Sweep& sweep) {
  const std::size_t onset = sweep.epochs[0].samples;
  const std::size_t end = onset + sweep.epochs[1].samples +
                          static_cast<std::size_t>(setup().apparatus.samples(kLockedS));
  std::vector<double> response = cleaner_.response_of(sweep, setup(), [&](const SpikeSpan& spike) {
    return spike.after >= onset && spike.before < end;
  });
  const std::optional<HumFit> hum = mains_.add(response, setup().apparatus.rate_hz);
  if (hum && !setup().raw) hum->subtract(response, mains_.evidence().found());
  return response;
}

Outcome FlashAnalysis::add(const Sweep& sweep) {
  const std::optional<PlayedFlash> played = flash_played(sweep, setup().apparatus.rig);
  if (!played || !(sweep.ok() ? !sweep.codes.empty() : sweep.status == sweep_status::kClipped))
    return {};
  const FlashStage stage = stage_of(setup().condition(sweep.condition));
  std::vector<double> response;
  if (sweep.ok()) {
    response = cleaned(sweep);
    if (stage == FlashStage::kSeries || stage == FlashStage::kTest) {
      averages_.add(sweep.condition, sweep.codes, sweep.epochs[0].samples, response,
                    setup().apparatus.seconds(sweep.first_sample));
    }
    for (double& value : response) value = setup().apparatus.channel(kResponseChannel).value(value);
  }
  record_.add(sweep, stage, *played, response);
  results_.reset();

  const auto report = std::make_shared<FlashReport>();
  report->size = record_.size_of(record_.flashes().back());
  report->level = played->level;
  report->clear = record_.is_clear(record_.flashes().back());
  report->shape = record_.shape();
  Outcome outcome{.found = report};
  if (stage == FlashStage::kRecovery || stage == FlashStage::kControl) {
    outcome.precise_enough = end_round(stage, sweep.number);
    report->curve = results().curve;
  }
  return outcome;
}

// Whether no more such rounds are needed.
bool FlashAnalysis::end_round(FlashStage stage, std::int64_t sweep) {
  const int rounds = ++rounds_[stage];
  std::optional<double>& reached = reached_[sweep];
  Precision found;
  std::optional<double> wanted = wanted_precision(setup().experiment.settings);
  try {
    if (stage == FlashStage::kRecovery) {
      found.own_se = found.relative_se = curve().measured.relative_se();
      if (stage_of(setup().condition(1)) == FlashStage::kTest)
        wanted = setup().experiment.settings.number("precision") / share_of_curve_error();
      announce(curve().recovery);
    } else {
      found = precision();
    }
  } catch (const InputError&) {
    return false;
  }
  if (std::isfinite(found.relative_se)) reached = found.relative_se;
  return wanted && rounds >= kFewestRounds &&
         (found.relative_se <= *wanted || found.own_se < kLeastOwnShare * found.relative_se);
}

std::vector<FlashPoint> FlashAnalysis::points_of(FlashStage stage) const {
  const bool is_test = stage == FlashStage::kTest || stage == FlashStage::kControl;
  std::vector<FlashPoint> points;
  for (const RecordedFlash& flash : record_.flashes()) {
    if (!record_.shape() || flash.stage != stage || (flash.clipped() && stage != FlashStage::kTest))
      continue;
    points.push_back({static_cast<std::size_t>(flash.condition), is_test ? place_of(flash) : 0,
                      is_test ? light_of(flash) : flash.played.level, record_.size_of(flash),
                      flash.time_s});
  }
  return points;
}

void FlashAnalysis::find_curve(Results& results) const {
  const std::vector<FlashPoint> series = points_of(FlashStage::kSeries);
  if (series.empty()) {
    results.curve = known_;
    if (known_) {
      results.steps = known_->steps;
      results.led = known_->led;
    }
    results.why_none = record_.shape() || record_.flashes().empty()
                           ? "no intensity series was played"
                           : direction_finding(record_, nullptr).text;
    return;
  }
  std::map<std::size_t, CurveFact::Step> steps;
  for (const FlashPoint& flash : series) {
    steps[flash.setting].level = flash.light;
    steps[flash.setting].sizes.add(flash.size);
  }
  for (const auto& [condition, step] : steps) results.steps.push_back(step);
  results.led = std::ranges::find(record_.flashes(), FlashStage::kSeries, &RecordedFlash::stage)
                    ->played.light->name;
  results.curve_is_own = true;
  std::optional<MeasuredCurve> measured = MeasuredCurve::fit(series, setup().raw);
  if (!measured) {
    results.why_none =
        "the intensity series gives no curve: too few of its responses rise clear of the noise. It "
        "needs five levels, over a wider range or with more light";
    return;
  }
  const auto fact = std::make_shared<CurveFact>(std::move(*measured), *record_.shape());
  fact->experiment = setup().number;
  fact->input = setup().apparatus.rig.response.name;
  fact->led = results.led;
  fact->circumstances = circumstances_of(setup().experiment.settings);
  fact->steps = results.steps;
  fact->recovery = recovery_finding(fact->measured, points_of(FlashStage::kRecovery));
  results.curve = fact;
}

const FlashAnalysis::Results& FlashAnalysis::results() const {
  if (results_) return *results_;
  Results& made = results_.emplace(Results{});
  find_curve(made);
  if (!made.curve) return made;
  std::vector<FlashPoint> tests = points_of(FlashStage::kTest);
  if (tests.empty()) {
    const Finding direction = direction_finding(record_, nullptr);
    made.why_none = direction.warns() && !record_.flashes().empty()
                        ? direction.text
                        : "the experiment ended before its test flashes";
    return made;
  }
  try {
    made.tuning.emplace(std::move(tests), made.curve->measured, setup().raw);
  } catch (const InputError& error) {
    made.why_none = error.what();
  }
  return made;
}

const CurveFact& FlashAnalysis::curve() const {
  if (!results().curve) throw InputError(results().why_none);
  return *results().curve;
}

const Tuning& FlashAnalysis::tuning() const {
  if (!results().tuning) throw InputError(results().why_none);
  return *results().tuning;
}

const RecordedFlash& FlashAnalysis::flash_of(const TunedSetting& setting) const {
  return *std::ranges::find(record_.flashes(), static_cast<int>(setting.setting),
                            &RecordedFlash::condition);
}

// Half a series would send later experiments to the foot of the curve, and one without a foot would
// have them read their weak responses off a guess.
void FlashAnalysis::leave(CellFacts& facts) const {
  if (!rounds_.contains(FlashStage::kRecovery) || !results().curve_is_own || !results().curve)
    return;
  const CurveFact& own = *results().curve;
  const ResponseCurve& fitted = own.measured.curve;
  if (fitted.response_to(own.steps.front().level) < kHighestFootShare * fitted.top())
    facts.add(results().curve);
}

void FlashAnalysis::write_flash(TableWriter& writer, const RecordedFlash& flash) const {
  const auto& [light, level] = flash.played;
  const bool sized = record_.shape() && !flash.clipped();
  const auto reached = reached_.find(flash.sweep);
  writer.row(kFlashesTable,
             {setup().number, flash.sweep, flash.condition, name_of(flash.stage), light->name,
              level, photons_of(*light, level), angle_of(flash, "polariser"),
              angle_of(flash, "angle"), flash.time_s - record_.flashes().front().time_s,
              sized ? TableCell(record_.shape()->sign * record_.size_of(flash)) : TableCell(),
              setup().apparatus.rig.response.unit,
              reached == reached_.end() ? TableCell() : TableCell(reached->second)});
}

void FlashAnalysis::write_results(TableWriter& writer, const Detail& detail) const {
  const std::vector<RecordedFlash>& flashes = record_.flashes();
  if (flashes.empty()) return;
  averages_.write(writer, detail, setup());
  for (const RecordedFlash& flash :
       std::span(flashes).last(detail.latest_only ? 1 : flashes.size()))
    write_flash(writer, flash);
  if (detail.latest_only && !round_has_ended()) return;
  const Results& found = results();
  const Rig& rig = setup().apparatus.rig;
  const std::span<const LightSpec> lights = rig.lights();
  const auto light = std::ranges::find(lights, found.led, &LightSpec::name);
  for (const auto& [level, sizes] : found.steps) {
    const double sign = record_.shape()->sign;
    writer.row(kIntensityCurveTable,
               {setup().number, found.curve ? found.curve->experiment : setup().number, found.led,
                level, light == lights.end() ? std::nullopt : photons_of(*light, level),
                sign * sizes.mean, sizes.sem(), sizes.n,
                found.curve ? TableCell(sign * found.curve->measured.curve.response_to(level))
                            : TableCell(),
                rig.response.unit});
  }
  if (found.tuning) write_tests(writer, detail);
}

std::vector<Finding> FlashAnalysis::run_checks() const {
  if (record_.flashes().empty()) return {};
  const Results& found = results();
  std::optional<double> hum = mains_.evidence().rms();
  if (hum) *hum *= std::abs(setup().apparatus.channel(kResponseChannel).scale);
  const Trend& baselines = record_.baselines();
  Finding drift =
      drift_finding(setup(), 0, baselines.n() < 3 ? std::nullopt : std::optional(baselines.slope()),
                    baselines.plain_slope().has_value(), baselines);
  drift.condition.reset();
  std::vector<Finding> findings = {
      hum_finding(setup(), hum), std::move(drift), cleaner_.spike_finding(),
      direction_finding(record_, found.tuning ? &*found.tuning : nullptr)};
  if (!found.curve) return findings;
  const MeasuredCurve& measured = found.curve->measured;
  findings.push_back(flash_pick_up_finding(record_, setup().apparatus.rig.response.unit));
  findings.push_back(flash_tail_finding(record_));
  findings.push_back(found.curve->recovery);
  if (found.tuning) {
    findings.push_back(steady_change_finding(
        found.tuning->run_down(), duration_of(points_of(FlashStage::kTest)), setup().raw));
    if (!found.tuning->run_down() && !setup().raw) {
      findings.back().verdict = Finding::Verdict::kWarning;
      findings.back().text =
          "under two rounds of tests cannot show a change of the cell, so the errors may be too "
          "small. Play two at least";
    }
    findings.push_back(control_finding(*found.tuning, measured, points_of(FlashStage::kControl)));
  } else if (found.curve_is_own) {
    findings.push_back(steady_change_finding(
        measured.run_down, duration_of(points_of(FlashStage::kSeries)), setup().raw));
  }
  return findings;
}

std::vector<std::string> FlashAnalysis::take_warnings() {
  const bool has_tests = stage_of(setup().condition(1)) == FlashStage::kTest;
  if (!record_.flashes().empty() && (has_tests ? !results().tuning : !results().curve) &&
      !direction_finding(record_, nullptr).warns()) {
    warn(results().why_none);
  }
  return Analysis::take_warnings();
}

std::unique_ptr<Analysis> latest_tested(AnalysedSession& session,
                                        const std::vector<int>& experiments,
                                        const std::string& protocol, std::string& note) {
  std::vector<int> played;
  for (const ExperimentSummary& each : session.summary().experiments) {
    if (each.protocol == protocol && each.sweeps > 0 &&
        std::ranges::count(experiments, each.number) > 0)
      played.push_back(each.number);
  }
  if (played.empty()) {
    throw InputError(fmt::format(
        "this fit needs an experiment with the protocol {}, and there is none", protocol));
  }
  const auto has_tests = [&](int number) {
    const AnalysisSetup setup = session.setup(number);
    bool found = false;
    session.for_each_sweep(number, false, [&](const Sweep& sweep) {
      found = found || (sweep.ok() && sweep.condition >= 1 &&
                        sweep.condition <= std::ssize(setup.conditions) &&
                        stage_of(setup.condition(sweep.condition)) == FlashStage::kControl);
    });
    return found;
  };
  const auto tested =
      played.size() > 1 ? std::find_if(played.rbegin(), played.rend(), has_tests) : played.rend();
  const int chosen = tested == played.rend() ? played.back() : *tested;
  if (played.size() > 1) {
    note = fmt::format(
        "this is experiment {}, the latest whole one of {}. --experiment chooses another", chosen,
        played.size());
  }
  return session.analyse(chosen);
}

}  // namespace photorig
