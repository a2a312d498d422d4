// Flashes of equal quanta, turned into sensitivity through the curve of one intensity series.
#include "host/methods/flash_scan/flash_scan_analysis.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/flash_scan/intensity_curve.h"
#include "host/methods/shared/scanning/scan_analysis.h"

namespace photorig {
namespace {

constexpr double kRoughestCurveLog = 0.05;
// Noise may cost the series its dim flashes, and a power law goes on well to this share of the
// least.
constexpr double kSafeShare = 0.5;

class FlashScanAnalysis final : public ScanAnalysis {
 public:
  using ScanAnalysis::ScanAnalysis;

 private:
  Outcome read(const Sweep& sweep, const ScanResponse& response) override {
    const double stage = setup().condition(sweep.condition).at("scan_stage");
    if (!sweep.ok()) {
      if (stage == scan_stage::kSpectrum && sweep.status != sweep_status::kInterrupted)
        keep_fault(sweep.status, sweep);
      return {};
    }
    const Outcome flash = measure_flash(sweep, setup().raw ? response.recorded : response.bridged);
    const std::optional<double> k = flash_k(sweep);
    const auto bin = [&] { return flash_bin(sweep, response, std::log10(*k) - flash.density); };
    if (stage == scan_stage::kScouting && k) {
      keep_scout(sweep, {.bins = {bin()}});
    } else if (stage == scan_stage::kSeries && k) {
      series_.push_back({std::log10(*k) - flash.density, *flash.peak});
      series_sweeps_.push_back(sweep.number);
      series_nm_ = wavelength_of(sweep);
      curve_ = IntensityCurve::fit(series_);
      series_course_.bins.push_back(bin());
      keep_course(series_sweeps_.front(), series_course_);
    } else if (stage == scan_stage::kSpectrum) {
      judge_curve();
      if (k && curve_) {
        keep(through_curve(flash, *k), sweep);
        keep_course(sweep.number, {.bins = {bin()}});
      } else {
        keep_fault(k ? reading_status::kNoCurve : reading_status::kKFault, sweep);
      }
    }
    return flash;
  }

  void keep_fault(std::string_view status, const Sweep& sweep) {
    keep(std::vector<Reading>(criteria().sizes.size(),
                              {.status = std::string(status), .source = kCurveSource}),
         sweep);
  }

  void judge_curve() {
    if (!curve_) {
      return warn(
          "the intensity series gives no curve: fewer than five of its responses rise steadily "
          "between noise and saturation. Check series_nm, the light, and the sign of criteria");
    }
    if (curve_->scatter_log() > kRoughestCurveLog) {
      warn(fmt::format("the intensity series scatters by {:.2f} log units about its curve",
                       curve_->scatter_log()));
    }
    for (const double size : criteria().sizes) {
      if (size >= kSafeShare * curve_->least_response() && size <= curve_->greatest_response())
        continue;
      warn(fmt::format(
          "the criterion {:g} is outside the intensity series, so its absolute sensitivity is "
          "extrapolated. The normalised curve does not depend on it",
          criteria().sign * size));
    }
  }

  // If the curve only shifts with wavelength, the light that the criterion needs is to this flash's
  // as the two responses' lights are in the series.
  std::vector<Reading> through_curve(const Outcome& flash, double k) const {
    const double peak =
        std::clamp(*flash.peak, curve_->least_response(), curve_->greatest_response());
    std::vector<Reading> readings;
    for (const double size : criteria().sizes) {
      const double density = flash.density + curve_->log_quanta(peak) - curve_->log_quanta(size);
      Reading& reading = readings.emplace_back(Reading{.source = kCurveSource, .k = k});
      if (peak == *flash.peak) {
        reading.status = reading_status::kOk;
        reading.density = density;
      } else {
        reading.status =
            *flash.peak < peak ? reading_status::kNotReached : reading_status::kTooSensitive;
        reading.bound_density = density;
      }
    }
    return readings;
  }

  void write_results(TableWriter& writer, const Detail& detail) const override {
    ScanAnalysis::write_results(writer, detail);
    for (std::size_t i = 0; i < series_.size(); ++i) {
      const auto [log_quanta, peak] = series_[i];
      const bool fitted =
          curve_ && peak >= curve_->least_response() && peak <= curve_->greatest_response();
      writer.row(kIntensitySeriesTable,
                 {setup().number, series_sweeps_[i], series_nm_, log_quanta, criteria().sign * peak,
                  fitted ? TableCell(curve_->log_quanta(peak)) : TableCell(),
                  setup().apparatus.rig.response.unit});
    }
  }

  std::vector<SeriesFlash> series_;
  std::vector<std::int64_t> series_sweeps_;
  ResponseCourse series_course_;
  double series_nm_ = 0;
  std::optional<IntensityCurve> curve_;
};

}  // namespace

std::unique_ptr<Analysis> make_flash_scan_analysis(AnalysisSetup setup) {
  return std::make_unique<FlashScanAnalysis>(std::move(setup));
}

}  // namespace photorig
