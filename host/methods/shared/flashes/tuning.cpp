#include "host/methods/shared/flashes/tuning.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <numbers>

#include "host/methods/shared/dynamics/dynamics_input.h"
#include "host/quality/noise.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Kind = TunedSetting::Kind;

constexpr double kLeastFreedom = 3;
// Of the best sensitivity.
constexpr double kNotableMisfit = 0.05;
constexpr double kMisfitChance = 0.001;
// Of the curve's top.
constexpr double kNotableOpposite = 0.02;
constexpr const char* kTooFew = "too few flashes: the settings must be played through once";

double se_of(double own_se, std::span<const double> shifts) {
  return std::sqrt(own_se * own_se + dot(shifts, shifts));
}

}  // namespace

double TuningFit::se(std::size_t parameter) const {
  std::vector<double> shifts;
  shifts.reserve(curve_shifts.size());
  for (const std::vector<double>& each : curve_shifts) shifts.push_back(each[parameter]);
  return se_of(own_se[parameter], shifts);
}

Tuning::Tuning(std::vector<FlashPoint> flashes, MeasuredCurve curve, bool steady)
    : flashes_(std::move(flashes)), curve_(std::move(curve)), steady_(steady) {
  take_means();
  weigh_settings();
}

Tuning::Tuning(std::span<const double> places, std::span<const double> sensitivities,
               bool saturated)
    : saturated_(saturated) {
  const double largest = sensitivities.empty() ? 0 : std::ranges::max(sensitivities);
  if (!(largest > 0)) throw InputError("no sensitivity is above 0");
  for (std::size_t i = 0; i < places.size(); ++i) {
    settings_.push_back(
        {.setting = i, .place = places[i], .sensitivity = sensitivities[i] / largest});
    flashes_.push_back({i, places[i], 1, sensitivities[i] / largest});
  }
}

// Each setting's mean response, read through the curve, with errors from the series' scatter.
void Tuning::take_means() {
  const ResponseCurve& curve = curve_->curve;
  const double top = curve.top();
  std::map<std::size_t, std::vector<FlashPoint*>> repeats;
  for (FlashPoint& flash : flashes_) repeats[flash.setting].push_back(&flash);
  const double noise = curve_->scatter * curve.slope_at(curve.light_for(top / 2));
  for (const auto& [setting, flashes] : repeats) {
    TunedSetting own{.setting = setting, .place = flashes[0]->place};
    bool clipped = false;
    for (const FlashPoint* flash : flashes) {
      if (std::isfinite(flash->size)) own.sizes.add(flash->size);
      clipped = clipped || !std::isfinite(flash->size);
    }
    if (clipped || own.sizes.mean > top) own.kind = Kind::kSaturated;
    saturated_ = saturated_ || own.kind == Kind::kSaturated;
    const double size = own.kind == Kind::kSaturated ? top : own.sizes.mean;
    const double light = flashes[0]->light;
    const double sem = noise / std::sqrt(static_cast<double>(flashes.size()));
    own.sensitivity = curve.light_for(size) / light;
    own.own_se = own.sensitivity - curve.light_for(size - sem) / light;
    for (const ResponseCurve& moved : curve_->moved) {
      own.curve_shifts.push_back((moved.light_for(size) / light - own.sensitivity) /
                                 MeasuredCurve::kMovedShare);
    }
    for (FlashPoint* flash : flashes) {
      flash->setting = settings_.size();
      if (own.kind == Kind::kSaturated) flash->size = top;
    }
    settings_.push_back(std::move(own));
  }
  unit_ = 0;
  for (const TunedSetting& each : settings_) unit_ = std::max(unit_, each.sensitivity);
  if (!(unit_ > 0)) unit_ = 1;
  for (FlashPoint& flash : flashes_) flash.light *= unit_;
  for (TunedSetting& each : settings_) {
    each.sensitivity /= unit_;
    each.own_se /= unit_;
    for (double& shift : each.curve_shifts) shift /= unit_;
  }
  freedom_ = curve_->freedom;
}

// Repeats show the flashes' own noise, and how the cell changed meanwhile.
void Tuning::weigh_settings() {
  if (flashes_.size() >= 2 * settings_.size() - 1 && flashes_.size() >= settings_.size() + 5) {
    std::vector<double> start(settings_.size());
    std::ranges::transform(settings_, start.begin(), &TunedSetting::sensitivity);
    const auto own = [](std::span<const double> p, const FlashPoint& each) {
      return p[each.setting];
    };
    const TuningFit free = fit_flashes(own, std::move(start), false);
    for (std::size_t i = 0; i < settings_.size(); ++i) {
      settings_[i].sensitivity = free.parameters[i];
      settings_[i].own_se = free.own_se[i];
      for (std::size_t k = 0; k < free.curve_shifts.size(); ++k)
        settings_[i].curve_shifts[k] = free.curve_shifts[k][i];
    }
    run_down_ = free.run_down;
    freedom_ = free.freedom;
  }
  const double notable = -kNotableOpposite * curve_->curve.top();
  for (TunedSetting& each : settings_) {
    if (each.sizes.mean < notable && beyond_doubt(each.sensitivity, each.own_se, freedom_))
      each.kind = Kind::kOpposite;
  }
}

double Tuning::sensitivity_from(const FlashPoint& flash) const {
  const double middle_s = (flashes_.front().time_s + flashes_.back().time_s) / 2;
  const double change_log = run_down_ ? run_down_->value * (flash.time_s - middle_s) / 60 : 0;
  return curve_->curve.light_for(flash.size) / (flash.light * unit_ * std::pow(10.0, change_log));
}

TuningFit Tuning::fit(const TuningModel& model, std::vector<double> start) const {
  if (curve_) return fit_flashes(model, std::move(start), true);
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = model(p, flashes_[i]) - flashes_[i].size;
  };
  const std::optional<LeastSquares> plain =
      plain_squares(misses, flashes_.size(), std::move(start));
  if (!plain || plain->degrees_of_freedom() < 2) throw InputError("too few points");
  TuningFit fit{.parameters = plain->parameters, .freedom = plain->degrees_of_freedom()};
  for (std::size_t i = 0; i < fit.parameters.size(); ++i) fit.own_se.push_back(plain->se(i));
  return fit;
}

TuningFit Tuning::fit_flashes(const TuningModel& model, std::vector<double> start,
                              bool may_miss) const {
  const std::size_t size = start.size();
  const std::size_t count = flashes_.size();
  const SteadyChange change(flashes_, !steady_);
  if (change.fitted()) start.push_back(0);
  const auto light_of = [&](std::span<const double> p, const FlashPoint& flash) {
    return flash.light * model(p, flash) * change.factor(p, flash.time_s);
  };
  const ResponseCurve& curve = curve_->curve;
  const double top = curve.top();
  const auto misses = [&](std::span<const double> p, std::span<double> out) {
    for (std::size_t i = 0; i < count; ++i)
      out[i] = (curve.response_to(light_of(p, flashes_[i])) - flashes_[i].size) / top;
  };
  const std::optional<LeastSquares> plain = plain_squares(misses, count, std::move(start));
  if (!plain || plain->degrees_of_freedom() < kLeastFreedom) throw InputError(kTooFew);
  std::vector<double> slopes(count);
  for (std::size_t i = 0; i < count; ++i)
    slopes[i] = curve.slope_at(light_of(plain->parameters, flashes_[i]));
  const NoiseWeighedFit weighed =
      weigh_flashes(flashes_, misses, plain->parameters, slopes, may_miss);
  const std::vector<double>& best = weighed.parameters();
  TuningFit fit{.parameters = best, .freedom = weighed.freedom(), .run_down = change.rate(weighed)};
  fit.parameters.resize(size);
  for (std::size_t i = 0; i < size; ++i)
    fit.own_se.push_back(std::sqrt(weighed.covariance().at(i, i)));

  // What the same responses would have given through a slightly different curve.
  std::vector<double> expected(count);
  for (std::size_t i = 0; i < count; ++i)
    expected[i] = curve.response_to(light_of(best, flashes_[i]));
  for (const ResponseCurve& moved : curve_->moved) {
    const auto differences = [&](std::span<const double> p, std::span<double> out) {
      for (std::size_t i = 0; i < count; ++i)
        out[i] = (moved.response_to(light_of(p, flashes_[i])) - expected[i]) / top;
    };
    const std::optional<LeastSquares> other = plain_squares(differences, count, best, 4);
    if (!other) throw InputError("the intensity curve is too unsure to read the responses by");
    std::vector<double>& shifts = fit.curve_shifts.emplace_back(size);
    for (std::size_t i = 0; i < size; ++i)
      shifts[i] = (other->parameters[i] - best[i]) / MeasuredCurve::kMovedShare;
  }
  return fit;
}

std::optional<double> Tuning::misfit(const TuningModel& model, const TuningFit& fit) const {
  const auto count = static_cast<double>(settings_.size());
  const double freedom = count - static_cast<double>(fit.parameters.size());
  double squares = 0;
  double standard_squares = 0;
  for (const TunedSetting& each : settings_) {
    const double miss = each.sensitivity - model(fit.parameters, {.place = each.place});
    squares += miss * miss;
    if (curve_) standard_squares += std::pow(miss / se_of(each.own_se, each.curve_shifts), 2);
  }
  const double rms = std::sqrt(squares / count);
  // A table does not tell its noise.
  const bool plain = curve_
                         ? freedom >= 1 && standard_squares / freedom >
                                               gsl_cdf_fdist_Qinv(kMisfitChance, freedom, freedom_)
                         : rms > 2 * kNotableMisfit;
  return plain && rms > kNotableMisfit ? std::optional(rms) : std::nullopt;
}

std::vector<FitTable> tuning_tables(const Tuning& tuning, const TuningModel& model,
                                    const TuningFit& fit, double peak, const std::string& column) {
  constexpr int kCurveSteps = 120;
  const auto fitted = [&](double place) { return model(fit.parameters, {.place = place}) / peak; };
  FitTable residuals{"residuals", {column, "sensitivity", "fitted", "residual"}};
  for (const TunedSetting& each : tuning.settings()) {
    const double value = each.sensitivity / peak;
    residuals.rows.push_back({each.place, value, fitted(each.place), value - fitted(each.place)});
  }
  std::ranges::sort(residuals.rows, {}, [](const std::vector<double>& row) { return row[0]; });
  FitTable curve{"curve", {column, "fitted"}};
  for (int i = 0; i <= kCurveSteps; ++i) {
    const double place = std::lerp(residuals.rows.front()[0], residuals.rows.back()[0],
                                   static_cast<double>(i) / kCurveSteps);
    curve.rows.push_back({place, fitted(place)});
  }
  return {std::move(residuals), std::move(curve)};
}

std::map<std::string, std::string> curve_options() {
  return {{"--v-max", "for a table of responses: the cell's largest, in their unit"},
          {"--exponent", "for a table of responses: that of the cell's Naka-Rushton curve"}};
}

Tuning tuning_of_table(const NumberTable& table, std::initializer_list<std::string_view> places,
                       const FitOptions& options) {
  const std::vector<double>& at = required_column(table, places);
  const std::optional<double> v_max = positive_option(options, "--v-max");
  const std::optional<double> exponent = positive_option(options, "--exponent");
  const std::initializer_list<std::string_view> responses = {"response", "response_mv",
                                                             "response_na", "response_uv"};
  if (!v_max && !exponent && (table.find({"sensitivity"}) || !table.find(responses)))
    return {at, required_column(table, {"sensitivity"}), false};
  if (!v_max || !exponent) {
    throw InputError(
        "responses are not sensitivities. Give the cell's curve with --v-max and --exponent, as "
        "`photorig fit intensity` finds them, or a column sensitivity");
  }
  std::vector<double> values = required_column(table, responses);
  const ResponseCurve curve = ResponseCurve::naka_rushton(*v_max, *exponent);
  const double top = curve.top();
  double sum = 0;
  for (const double response : values) sum += response;
  bool saturated = false;
  for (double& value : values) {
    if (sum < 0) value = -value;
    saturated = saturated || value > top;
    value = curve.light_for(std::min(value, top));
  }
  return {at, values, saturated};
}

}  // namespace photorig
