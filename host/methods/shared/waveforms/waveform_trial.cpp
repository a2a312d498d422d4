#include "host/methods/shared/waveforms/waveform_trial.h"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "protocols/stimulus/light_range.h"

namespace photorig {

// Rows that all last whole multiples of some samples need only that many fewer levels on the line.
std::shared_ptr<const Waveform> waveform_of(std::span<const double> values,
                                            std::span<const std::int64_t> first_samples,
                                            const std::function<std::uint16_t(double)>& level_of) {
  std::int64_t common = 0;
  for (const std::int64_t sample : first_samples) common = std::gcd(common, sample);
  std::int64_t each = std::min<std::int64_t>(common, 0xFFFF);
  while (common % each != 0) --each;
  Waveform waveform{.samples_per_level = static_cast<std::uint16_t>(each)};
  waveform.levels.reserve(static_cast<std::size_t>(first_samples.back() / each));
  for (std::size_t row = 0; row < values.size(); ++row) {
    waveform.levels.resize(static_cast<std::size_t>(first_samples[row + 1] / each),
                           level_of(values[row]));
  }
  return std::make_shared<const Waveform>(std::move(waveform));
}

void check_levels(const WaveformFile& file, const Apparatus& apparatus) {
  file.check_range(0, 1, "levels run from 0 to 1. mean_level scales values of another unit");
  const double cap = apparatus.rig.light.max_level;
  file.check_range(0, cap, fmt::format("the rig's light has max_level = {:g}", cap));
}

Trial light_trial(const Settings& settings, const Apparatus& apparatus,
                  std::span<const double> levels, std::span<const std::int64_t> first_samples,
                  double adapted_level) {
  const auto [least, most] = std::ranges::minmax(levels);
  const LightRange range(settings, apparatus, most);
  if (!range.resolves(most - least) || !range.resolves(most)) {
    settings.refuse({"mean_level", "file"},
                    fmt::format("the waveform spans the levels {:g} to {:g}, which is too fine for "
                                "the light's converter. That resolves {:.2g} there",
                                least, most, range.finest_level()));
  }
  for (const double level : levels) {
    if (range.code(level) == 0 || level >= range.dimmest_level()) continue;
    settings.refuse(
        {"mean_level", "file"},
        fmt::format("the waveform has the level {:g}, but the source goes out below {:.2g}", level,
                    range.dimmest_level()));
  }
  Trial trial = {
      .wedge_steps = range.wedge_steps(),
      .adaptation = range.adaptation(apparatus, adapted_level, settings.number("adapt_s"))};
  Epoch& sweep = trial.sweep.emplace_back(trial.adaptation.back());
  sweep.light.waveform =
      waveform_of(levels, first_samples, [&](double level) { return range.code(level); });
  sweep.samples = static_cast<std::uint32_t>(first_samples.back());
  sweep.flags |= Epoch::kSweepTrigger;
  return trial;
}

const Course* waveform_course(const Sweep& sweep) {
  const Epoch& epoch = sweep.epochs.front();
  if (epoch.light.waveform) return &epoch.light;
  const auto found = std::ranges::find_if(
      epoch.others, [](const Course& course) { return course.waveform != nullptr; });
  return found != epoch.others.end() ? &*found : nullptr;
}

bool could_play_waveform(const Sweep& sweep, const AnalysisSetup& setup) {
  const Course* course = waveform_course(sweep);
  return course != nullptr && sweep.epochs.size() == 1 &&
         sweep.samples ==
             std::ssize(course->waveform->levels) * course->waveform->samples_per_level &&
         sweep.samples == setup.apparatus.samples(setup.condition(1).at("duration_s"));
}

std::string shift_warning(const Condition& condition) {
  constexpr double kMostShift = 0.1;
  const double step_ms = condition.find("step_ms").value_or(0);
  const double shift_ms = condition.find("worst_shift_ms").value_or(0);
  if (shift_ms <= kMostShift * step_ms) return {};
  return fmt::format(
      "the file's rows fall between the samples, and begin up to {:.2g} ms from their "
      "times. To play them exactly, make sample_rate_hz a multiple of {:.6g}",
      shift_ms, 1000 / step_ms);
}

}  // namespace photorig
