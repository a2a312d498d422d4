// The classical method: one intensity series, then one flash of equal quanta at each wavelength.
#include "host/methods/flash_scan/flash_scan.h"

#include <algorithm>
#include <cmath>

#include "host/methods/flash_scan/flash_scan_analysis.h"
#include "host/methods/models/models.h"
#include "host/methods/shared/scanning/scan_analysis.h"
#include "host/methods/shared/scanning/scan_plan.h"

namespace photorig {
namespace {

// No pigment peaks so sharply that scouts this far apart would miss it by more than kHeadroomLog.
constexpr double kScoutSpacingNm = 55;
// The flashes of equal quanta are this far below the series' top, so that a wavelength better than
// the series' own still falls on its curve.
constexpr double kHeadroomLog = 0.5;
// Of the steepest slope of response against log light.
constexpr double kSaturatedShare = 0.2;
constexpr int kMostSpoiltFlashes = 2;

std::vector<double> series_candidates(const Settings& settings) {
  if (settings.has("series_nm")) return settings.numbers("series_nm");
  std::vector<double> listed = settings.numbers("wavelengths_nm");
  std::ranges::sort(listed);
  std::vector<double> scouts;
  for (const double wavelength_nm : listed) {
    if (scouts.empty() || wavelength_nm - scouts.back() >= kScoutSpacingNm) {
      scouts.push_back(wavelength_nm);
    }
  }
  return scouts;
}

class FlashScan final : public ScanPlan {
 public:
  FlashScan(const Settings& settings, const Apparatus& apparatus)
      : ScanPlan(settings, apparatus, listed_itinerary(settings)),
        sweep_(flash_sweep(settings, apparatus)),
        intensities_(static_cast<int>(settings.integer("intensities"))) {
    const auto stimulus = [&](double stage) {
      return Condition{{{"flash_ms", settings.number("flash_ms")}, {"scan_stage", stage}}};
    };
    add_conditions(settings, stimulus(scan_stage::kSpectrum));
    const std::vector<double> candidates = series_candidates(settings);
    for (const double candidate_nm : candidates) {
      series_condition_ = add_condition(candidate_nm, stimulus(scan_stage::kSeries));
      if (candidates.size() == 1) break;
      scouts_.push_back(
          {add_condition(candidate_nm, stimulus(scan_stage::kScouting)), series_condition_});
    }
  }

  std::optional<Trial> next() override {
    if (scouting()) return flash_along_wedge(scouts_[scouted_].condition, 0.5);
    if (in_series()) {
      return flash_along_wedge(series_condition_, series_step_ / (intensities_ - 1.0));
    }
    if (done()) return std::nullopt;
    return flash_trial(condition(), log_k(wavelength_nm()) - equal_log_quanta(), sweep_);
  }

  void feed(const Outcome& outcome) override {
    if (scouting()) {
      const Scout& scout = scouts_[scouted_++];
      if (!outcome.peak || *outcome.peak <= best_scouted_peak_) return;
      best_scouted_peak_ = *outcome.peak;
      series_condition_ = scout.series_condition;
    } else if (in_series()) {
      ++series_step_;
      if (!outcome.peak) {
        ++spoilt_;
        return;
      }
      series_.push_back({log_k(wavelength_of(series_condition_)) - outcome.density, *outcome.peak});
    } else {
      finish_visit(outcome);
    }
  }

  double remaining_s() const override {
    return seconds_for(1, static_cast<double>(scouts_.size() - scouted_) +
                              (in_series() ? intensities_ - series_step_ : 0));
  }

 private:
  struct Scout {
    int condition;
    int series_condition;
  };

  bool scouting() const { return scouted_ < scouts_.size(); }
  // Once the response clips, brighter flashes would only adapt the cell.
  bool in_series() const { return series_step_ < intensities_ && spoilt_ < kMostSpoiltFlashes; }

  // From 0 at the dense end to 1 at the clear end.
  Trial flash_along_wedge(int condition, double share) {
    const WedgeSpec& wedge = apparatus_.rig.wedge;
    const double steps = std::lerp(wedge.positions.front(), wedge.positions.back(), share);
    return flash_trial(condition, wedge.density(steps, wavelength_of(condition)), sweep_);
  }

  // A k that only the BCD lines give is not known beforehand. The analysis allows for it.
  double log_k(double wavelength_nm) const {
    const SelectorSpec& selector = apparatus_.rig.selector;
    return std::log10((selector.measured ? selector.measured->k_at(wavelength_nm)
                                         : selector.listed_k(wavelength_nm))
                          .value_or(1));
  }

  double equal_log_quanta() const {
    if (series_.empty()) return -HUGE_VAL;
    return below_saturation(series_).back().log_quanta - kHeadroomLog;
  }

  Epochs sweep_;
  int intensities_;
  std::vector<Scout> scouts_;
  std::size_t scouted_ = 0;
  double best_scouted_peak_ = -HUGE_VAL;
  int series_condition_ = 0;
  int series_step_ = 0;
  int spoilt_ = 0;
  std::vector<SeriesFlash> series_;
};

}  // namespace

std::span<const SeriesFlash> below_saturation(std::span<const SeriesFlash> series) {
  double steepest = 0;
  double largest = 0;
  for (const SeriesFlash& flash : series) largest = std::max(largest, flash.peak);
  for (std::size_t i = 1; i < series.size(); ++i) {
    const double step_log = series[i].log_quanta - series[i - 1].log_quanta;
    if (step_log <= 0) continue;
    const double slope = (series[i].peak - series[i - 1].peak) / step_log;
    // The foot of the curve is flat too.
    if (series[i].peak > largest / 2 && slope < kSaturatedShare * steepest) return series.first(i);
    steepest = std::max(steepest, slope);
  }
  return series;
}

namespace display {
Presentation present_flash_scan();
}

Method flash_scan_method() {
  Fields fields = listed_itinerary_fields();
  fields.insert(
      fields.end(),
      {Field::numbers("criteria", -1e4, 1e4, "Responses at which sensitivity is stated")
           .otherwise(10),
       Field::number("series_nm", 200, 1100,
                     "The intensity series' wavelength, if not scouted for"),
       Field::integer("intensities", 6, 30, "Flashes of the intensity series").otherwise(10)});
  return {"flash-scan",
          "Measures spectral sensitivity by flashes of equal quanta and one intensity series",
          scan_fields(std::move(fields)),
          check_scan,
          [](const Settings& settings, const Apparatus& apparatus) -> std::unique_ptr<Plan> {
            return std::make_unique<FlashScan>(settings, apparatus);
          },
          make_flash_scan_analysis,
          could_play_scan,
          {pigment_fit},
          display::present_flash_scan,
          scan_lacks};
}

}  // namespace photorig
