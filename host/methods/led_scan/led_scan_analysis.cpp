#include "host/methods/led_scan/led_scan_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "host/methods/shared/scanning/sensitivity_curve.h"

namespace photorig {
namespace {

using Kind = TunedSetting::Kind;
using std::numbers::ln10;

// A sensitivity of fewer standard errors than this is a bound, which lies so many above it.
constexpr double kValueErrors = 3;
constexpr double kBoundErrors = 2;
// The precision is that of the LEDs with this share of the best sensitivity, or more.
constexpr double kTellingShare = 0.3;
// Keeps two LEDs with one peak apart.
constexpr double kApartNm = 1e-6;

const TableSpec kLedScanTable = {
    "led_scan",
    {"experiment", "condition", "led", "wavelength_nm", "level", "photons_per_cm2_s", "response",
     "response_se", "unit", "n", "status"}};

std::string_view status_of(const LedReading& reading) {
  if (!reading.visit) return "opposite";
  if (reading.visit->kind == Visit::Kind::kValue) return reading_status::kOk;
  return reading.visit->kind == Visit::Kind::kUpperBound ? reading_status::kNotReached
                                                         : reading_status::kTooSensitive;
}

}  // namespace

bool can_scan_with(const LightSpec& led) {
  return led.device.on_board() && led.photons_per_cm2_s && led.max_level > 0;
}

LedScanAnalysis::LedScanAnalysis(AnalysisSetup its_setup) : FlashAnalysis(std::move(its_setup)) {
  if (setup().experiment.settings.has("leds")) return;
  for (const LightSpec& led : setup().apparatus.rig.leds) {
    if (led.device.on_board() && !led.photons_per_cm2_s)
      warn(fmt::format("the LED {} is left out, since its photons_per_cm2_s are not known",
                       led.name));
  }
}

double LedScanAnalysis::place_of(const RecordedFlash& flash) const {
  return flash.played.light->wavelength_nm + kApartNm * flash.played.light->channel;
}

double LedScanAnalysis::light_of(const RecordedFlash& flash) const {
  return flash.played.level * flash.played.light->photons_per_cm2_s.value_or(1);
}

std::vector<LedReading> LedScanAnalysis::readings() const {
  const std::vector<TunedSetting>& settings = tuning().settings();
  const auto is_value = [](const TunedSetting& each) {
    return each.kind == Kind::kValue && each.sensitivity > kValueErrors * each.own_se;
  };
  const TunedSetting best = std::ranges::max(settings, {}, [&](const TunedSetting& each) {
    return std::pair(is_value(each), each.sensitivity);
  });
  const double largest = std::max(best.sensitivity, best.own_se);
  std::vector<LedReading> all;
  for (const TunedSetting& each : settings) {
    LedReading& reading = all.emplace_back(LedReading{flash_of(each).played.light, &each});
    reading.curve_shifts_log.resize(each.curve_shifts.size());
    if (each.kind == Kind::kOpposite) continue;
    Visit& visit = reading.visit.emplace(Visit{.wavelength_nm = each.place});
    if (is_value(each)) {
      visit.log_sensitivity = std::log10(each.sensitivity / largest);
      visit.se_log = each.own_se / each.sensitivity / ln10;
      for (std::size_t k = 0; k < each.curve_shifts.size(); ++k) {
        reading.curve_shifts_log[k] =
            (each.curve_shifts[k] / each.sensitivity - best.curve_shifts[k] / largest) / ln10;
      }
      continue;
    }
    const bool saturated = each.kind == Kind::kSaturated;
    const double margin = kBoundErrors * each.own_se;
    const double bound = saturated ? std::max(each.sensitivity - margin, each.sensitivity / 10)
                                   : std::max(each.sensitivity, 0.0) + margin;
    visit.kind = saturated ? Visit::Kind::kLowerBound : Visit::Kind::kUpperBound;
    visit.log_sensitivity = std::log10(bound / largest);
    visit.se_log = best.own_se / largest / ln10;
  }
  std::ranges::sort(all, {}, [](const LedReading& each) { return each.setting->place; });
  return all;
}

FlashAnalysis::Precision LedScanAnalysis::precision() const {
  Moments variances;
  for (const LedReading& each : readings()) {
    if (status_of(each) == reading_status::kOk &&
        each.visit->log_sensitivity > std::log10(kTellingShare))
      variances.add(std::pow(ln10 * each.visit->se_log, 2));
  }
  const double relative_se = variances.n > 0 ? std::sqrt(variances.mean) : HUGE_VAL;
  return {relative_se, relative_se};
}

void LedScanAnalysis::write_tests(TableWriter& writer, const Detail& /*detail*/) const {
  const std::vector<LedReading> all = readings();
  const auto is_peak = [](const LedReading& each) {
    return status_of(each) == reading_status::kOk && each.visit->log_sensitivity == 0;
  };
  const auto peak = std::ranges::find_if(all, is_peak);
  for (const LedReading& each : all) {
    const Moments& sizes = each.setting->sizes;
    const double level = flash_of(*each.setting).played.level;
    const std::string_view status = status_of(each);
    writer.row(kLedScanTable,
               {setup().number, static_cast<int>(each.setting->setting), each.led->name,
                each.led->wavelength_nm, level, level * each.led->photons_per_cm2_s.value_or(0),
                sizes.n > 0 ? TableCell(record().shape()->sign * sizes.mean) : TableCell(),
                sizes.sem(), setup().apparatus.rig.response.unit, sizes.n, status});
    // As in any scan, the error is of the distance from the largest value.
    TableCell value;
    TableCell se;
    if (status == reading_status::kOk) {
      value = each.visit->log_sensitivity;
      se = std::hypot(each.visit->se_log, &each == &*peak ? 0 : peak->visit->se_log,
                      std::sqrt(dot(each.curve_shifts_log, each.curve_shifts_log)));
    }
    writer.row(kSensitivityTable,
               {setup().number, each.led->wavelength_nm, value, se, sizes.n, status,
                is_bound(status) ? TableCell(each.visit->log_sensitivity) : TableCell()});
  }
}

}  // namespace photorig
