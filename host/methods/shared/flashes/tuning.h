// A cell's sensitivity at each of several settings: angles of a polariser or of a light, or LEDs.
// Models are fitted to the responses themselves, through the cell's curve, so that a response that
// is lost in the noise counts for what it is.
#pragma once

#include <cstdint>

#include "host/methods/shared/flashes/measured_curve.h"

namespace photorig {

// The sensitivity at a flash's setting, near 1 at the best.
using TuningModel = std::function<double(std::span<const double> parameters, const FlashPoint&)>;

struct TuningFit {
  std::vector<double> parameters;
  std::vector<double> own_se;
  // What each of the curve's independent errors does to the parameters.
  std::vector<std::vector<double>> curve_shifts;
  double freedom = 0;
  std::optional<Estimate> run_down;

  double se(std::size_t parameter) const;
};

struct TunedSetting {
  enum class Kind : std::uint8_t { kValue, kSaturated, kOpposite };

  std::size_t setting = 0;
  double place = 0;
  Moments sizes;
  Kind kind = Kind::kValue;
  // Of a saturated one, the least that it can be.
  double sensitivity = 0;
  double own_se = 0;  // 0 for a table's row
  std::vector<double> curve_shifts;
};

class Tuning {
 public:
  // A clipped flash has an infinite size. With `steady`, a change of sensitivity is left in.
  Tuning(std::vector<FlashPoint> flashes, MeasuredCurve curve, bool steady);
  // Of a table, whose values are taken as they are and weigh alike.
  Tuning(std::span<const double> places, std::span<const double> sensitivities, bool saturated);

  // In rising order of `setting`.
  const std::vector<TunedSetting>& settings() const { return settings_; }
  const std::optional<Estimate>& run_down() const { return run_down_; }
  double freedom() const { return freedom_; }
  // If so, the best settings count as less sensitive than they are.
  bool saturated() const { return saturated_; }
  // What a flash's size says of its setting, on the scale of the settings' sensitivities.
  double sensitivity_from(const FlashPoint& flash) const;

  // Throws InputError if the flashes are too few.
  TuningFit fit(const TuningModel& model, std::vector<double> start) const;
  // The rms by which the settings miss a fit, if that is beyond their errors and worth a warning.
  std::optional<double> misfit(const TuningModel& model, const TuningFit& fit) const;

 private:
  void take_means();
  void weigh_settings();
  TuningFit fit_flashes(const TuningModel& model, std::vector<double> start, bool may_miss) const;

  std::vector<FlashPoint> flashes_;  // their lights times `unit_`; `setting` counts in `settings_`
  std::optional<MeasuredCurve> curve_;
  bool steady_ = true;
  bool saturated_ = false;
  double unit_ = 1;
  std::vector<TunedSetting> settings_;
  std::optional<Estimate> run_down_;
  double freedom_ = 0;
};

// The tables "residuals" and "curve" of a fit whose top is `peak`, against `column`.
std::vector<FitTable> tuning_tables(const Tuning& tuning, const TuningModel& model,
                                    const TuningFit& fit, double peak, const std::string& column);

// From a column of `places` and one of sensitivity, or of responses with the options that give
// their curve. Throws InputError.
Tuning tuning_of_table(const NumberTable& table, std::initializer_list<std::string_view> places,
                       const FitOptions& options);
std::map<std::string, std::string> curve_options();

}  // namespace photorig
