#include "host/engine/cell_watch.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/rig/signals.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

// The amplifier is zeroed in the bath, and a tip potential adds a few millivolts.
constexpr double kBathMv = 4;
constexpr double kImpaledBelowMv = -15;
constexpr double kDrift = 2;  // mV or nA

constexpr double kBinS = 0.05;
constexpr std::size_t kJumpBins = 2;
constexpr std::size_t kStillBins = 6;
constexpr double kStillMv = 1;
// Longer than the slowest cell takes to answer.
constexpr std::int64_t kLatencyBins = 20;

bool in_bath(double mv) { return std::abs(mv) < kBathMv; }

}  // namespace

void CellWatch::begin_experiment() {
  sound_ends_.clear();
  if (!std::exchange(jumps_, {}).empty()) lost_ = true;
  scan_baseline_ = {};
  drift_told_ = false;
}

bool CellWatch::is_lost(const Sweep& sweep, const AnalysisSetup& setup) {
  const ChannelScale& response = setup.apparatus.channel(kResponseChannel);
  const Ends ends{
      response.value(sweep.codes[kResponseChannel]),
      response.value(sweep.codes[sweep.codes.size() - sweep.channels + kResponseChannel])};
  const bool scans = setup.condition(sweep.condition).find("wavelength_nm").has_value();
  const int stimulus = scans ? 0 : sweep.condition;
  const auto sound = sound_ends_.find(stimulus);
  lost_ = response.unit == "mV" &&
          judge(sweep, ends, sound != sound_ends_.end() ? &sound->second : nullptr);
  if (lost_) return true;
  was_impaled_ = was_impaled_ || ends.first < kImpaledBelowMv;
  sound_ends_[stimulus] = ends;
  if (scans) scan_baseline_.add(setup.apparatus.seconds(sweep.first_sample), ends.first);
  return false;
}

bool CellWatch::judge(const Sweep& sweep, Ends ends, const Ends* sound) {
  bool suspect = lost_;
  bool jumped_within = false;
  for (; !jumps_.empty() && jumps_.front() < sweep.first_sample + sweep.samples;
       jumps_.pop_front()) {
    (jumps_.front() < sweep.first_sample ? suspect : jumped_within) = true;
  }
  if (jumped_within) return true;
  if (sound != nullptr) {
    if (in_bath(ends.first) && sound->first < kImpaledBelowMv) return true;
    if (in_bath(ends.last) && sound->last < kImpaledBelowMv) return true;
    // Back where the light had held it.
    if (!in_bath(ends.first) && std::abs(ends.first - sound->first) < kBathMv) return false;
  }
  const Epoch& opening = sweep.epochs.front();
  const bool begins_dark = is_dark(opening);
  if (was_impaled_ && begins_dark && in_bath(ends.first) && in_bath(ends.last)) return true;
  return suspect && ends.first >= kImpaledBelowMv;
}

void CellWatch::on_rest(double mv) {
  if (in_bath(mv)) outside_ = true;
  if (mv < kImpaledBelowMv) {
    if (std::exchange(outside_, false)) entered_ = true;
    was_impaled_ = true;
    lost_ = false;
    jumps_.clear();
  } else if (in_bath(mv) && (was_impaled_ || !jumps_.empty())) {
    lost_ = true;
  }
}

std::string CellWatch::take_drift_warning(const AnalysisSetup& setup) {
  const std::string& unit = setup.apparatus.rig.response.unit;
  if (drift_told_ || !scan_baseline_.changes_by(kDrift / unit_size(unit))) return {};
  drift_told_ = true;
  return fmt::format("the {} drifts by {:+.2g} {} a minute",
                     is_current_unit(unit) ? "holding current" : "resting potential",
                     60 * scan_baseline_.slope(), unit);
}

bool JumpWatch::add(const Apparatus& apparatus, std::span<const std::uint16_t> codes) {
  const std::size_t channels = apparatus.channels.size();
  for (std::size_t i = kResponseChannel; i < codes.size(); i += channels) code_sum_ += codes[i];
  code_count_ += static_cast<std::int64_t>(codes.size() / channels);
  if (apparatus.seconds(code_count_) < kBinS) return false;
  const ChannelScale& response = apparatus.channel(kResponseChannel);
  bins_mv_.push_back(response.value(code_sum_ / static_cast<double>(code_count_)));
  code_sum_ = 0;
  code_count_ = 0;
  ++bins_since_light_;
  if (bins_mv_.size() < kJumpBins + kStillBins) return false;
  const double before_mv = bins_mv_.front();
  const auto [low, high] = std::minmax_element(bins_mv_.begin() + kJumpBins, bins_mv_.end());
  const bool jumped = response.unit == "mV" && before_mv < kImpaledBelowMv && in_bath(*low) &&
                      *high - *low < kStillMv && bins_since_light_ > kLatencyBins;
  bins_mv_.pop_front();
  if (jumped) bins_mv_.clear();
  return jumped;
}

}  // namespace photorig
