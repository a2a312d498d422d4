#include "host/session/damage.h"

#include <algorithm>
#include <cmath>

#include "host/methods/multisine/multisine.h"
#include "host/methods/shared/scanning/ramp.h"
#include "protocols/stimulus/sinusoid.h"
#include "host/methods/shared/scanning/constant_response.h"

namespace photorig {
namespace {

using wire::MarkKind;

constexpr double kLargestQuantity = 1e8;
constexpr double kLeastWidthMs = 1e-3;
// The board's clock may give a rate a little outside its own range.
constexpr double kRateSlack = 1.5;

// False for NaN.
bool within(double value, double least, double most) { return value >= least && value <= most; }

bool takes_key(const AnalysisSetup& setup, std::string_view key) {
  return std::ranges::count(setup.experiment.kind->fields, key, &Field::key) > 0;
}

bool is_possible(const std::pair<std::string, double>& quantity) {
  const auto& [name, value] = quantity;
  const double least = name == "width_ms" ? kLeastWidthMs : 0;
  return within(name == "amplitude" ? std::abs(value) : value, least, kLargestQuantity);
}

bool fits_flash(const Sweep& sweep, const AnalysisSetup& setup, double before_ms) {
  const std::int64_t after =
      setup.apparatus.samples(setup.experiment.settings.number("sweep_ms") / 1000);
  return after > 0 && sweep.samples == setup.apparatus.samples(before_ms / 1000) + after &&
         before_ms == setup.condition(1).find("before_ms");
}

bool fits_sinusoid(const Sweep& sweep, const AnalysisSetup& setup, double frequency_hz) {
  const wire::Segment& segment = sweep.segments[0];
  const Sinusoid sinusoid{segment.phase_step};
  const double per_sample = sinusoid.turns_per_sample();
  const double cycles = per_sample * static_cast<double>(sweep.samples);
  return within(per_sample * setup.apparatus.rate_hz / frequency_hz, 0.999, 1.001) &&
         per_sample < 0.25 && std::abs(sinusoid.turns_at_tick(segment.phase)) <= per_sample &&
         cycles > 0.5;
}

bool fits_scan(const Sweep& sweep, const Condition& condition) {
  if (!condition.find("flash_ms")) return sweep.segments.size() > kRampTail;
  return sweep.segments.size() > kFlashTail && within(sweep.wedge_steps.value_or(-1), 0, 0xFFFF);
}

}  // namespace

std::string_view damage_in(const BoardInfo& board) {
  const bool possible =
      within(board.adc_bits, 1, 16) && within(board.dac_bits, 1, 16) &&
      within(board.min_rate_hz, 1, board.max_rate_hz) &&
      within(board.tick_hz, board.max_rate_hz, 0x10000 * board.min_rate_hz) &&
      board.tick_hz <= 0xFFFFFFFF &&
      std::ranges::all_of(board.skew_s, [](double skew_s) { return within(skew_s, 0, 1); });
  return possible ? "" : "its board is impossible";
}

std::string_view damage_in_rate(double rate_hz, const BoardInfo& board) {
  return within(rate_hz, board.min_rate_hz / kRateSlack, board.max_rate_hz * kRateSlack)
             ? ""
             : "a sample rate is not one of its board's";
}

std::string_view damage_in(const AnalysisSetup& setup) {
  if (setup.conditions.empty()) return "an experiment has no condition";
  for (const Condition& condition : setup.conditions) {
    if (!std::ranges::all_of(condition.quantities, is_possible)) return "a condition is impossible";
  }
  const std::string& protocol = setup.experiment.kind->protocol;
  if (protocol == "multisine" && components_of(setup.conditions[0]).empty())
    return "a multisine has no components";
  const bool scans = takes_key(setup, "wavelengths_nm");
  return scans && !setup.apparatus.rig.wedge.device.present() ? "a scan's rig has no wedge" : "";
}

std::string_view damage_in(const Sweep& sweep) {
  if (sweep.segments.empty() || sweep.codes.empty() ||
      std::ssize(sweep.codes) != sweep.samples * std::int64_t{kChannels}) {
    return "is not all there";
  }
  const SampleIndex end = sweep.first_sample + sweep.samples;
  const auto is_outside = [&](const Mark& mark) {
    return mark.sample < sweep.first_sample || mark.sample > end;
  };
  if (std::ranges::any_of(sweep.marks, is_outside)) return "has a mark outside it";
  SampleIndex reached = sweep.first_sample;
  for (std::size_t part = 0; part < sweep.segments.size(); ++part) {
    const Mark* from = sweep.find_mark(part, MarkKind::kSegmentStart);
    const Mark* to = sweep.find_mark(part, MarkKind::kSegmentEnd);
    if (from == nullptr || to == nullptr) return "is not all there";
    const wire::Segment& segment = sweep.segments[part];
    const std::int64_t length = to->sample - from->sample;
    // The program may have stood still between two segments, for a shutter on its own port.
    if (from->sample < reached || (part == 0 && from->sample != reached) || length < 1 ||
        (segment.until == wire::Until::kElapsed && length != segment.samples)) {
      return "does not agree with its program";
    }
    reached = to->sample;
  }
  return reached == end ? "" : "does not agree with its program";
}

std::string_view damage_in(const Sweep& sweep, const AnalysisSetup& setup) {
  if (sweep.condition < 1 || sweep.condition > std::ssize(setup.conditions))
    return "has no condition";
  if (!sweep.ok()) return "";
  const Condition& condition = setup.condition(sweep.condition);
  bool fits = true;
  if (takes_key(setup, "sweep_ms")) fits = fits_flash(sweep, setup, condition.at("before_ms"));
  if (takes_key(setup, "cycles")) fits = fits_sinusoid(sweep, setup, condition.at("frequency_hz"));
  if (takes_key(setup, "wavelengths_nm")) fits = fits_scan(sweep, condition);
  return fits ? "" : "does not agree with its condition";
}

}  // namespace photorig
