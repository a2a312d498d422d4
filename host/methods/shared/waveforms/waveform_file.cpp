#include "host/methods/shared/waveforms/waveform_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/methods/named_files.h"
#include "protocols/errors.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {
namespace {

// A file counts as evenly sampled if it has so many steps, and this share of them are alike.
constexpr std::size_t kFewestEvenSteps = 10;
constexpr double kEvenShare = 0.9;
// Times are often written with few digits.
constexpr double kStepSlack = 0.4;

}  // namespace

WaveformFile::WaveformFile(const Settings& settings)
    : settings_(settings), table_(parse_number_table(read_named_file(settings))) {
  if (table_.columns.size() < 2 || table_.lines.size() < 2) {
    throw InputError(fmt::format(
        "{}: a waveform needs the columns time_s and level, and at least two rows", table_.name));
  }
  read_times();
  find_step();
  values_ = table_.complete_numbers(value_column());
  if (const std::optional<double> level = settings.optional_number("mean_level")) scale_to(*level);
}

void WaveformFile::read_times() {
  double unit_s = 1;
  if (const auto in_ms = table_.find({"time_ms", "t_ms"})) {
    time_column_ = *in_ms;
    unit_s = 1e-3;
  } else if (const auto in_s = table_.find({"time_s", "t_s", "time_sec", "seconds"})) {
    time_column_ = *in_s;
  } else if (table_.has_header()) {
    throw InputError(fmt::format("{}: no column is called time_s or time_ms. It has {}",
                                 table_.name, table_.headers()));
  }
  const std::vector<double>& times = table_.complete_numbers(time_column_);
  times_s_.reserve(times.size() + 1);
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (row > 0 && times[row] <= times[row - 1]) {
      table_.refuse(row, fmt::format("the times must rise, but {} follows {}. Sort the rows, and "
                                     "give each time once, with enough digits",
                                     times[row], times[row - 1]));
    }
    times_s_.push_back((times[row] - times.front()) * unit_s);
  }
}

// The last row has no next one, and is held for one step.
void WaveformFile::find_step() {
  std::vector<double> steps_s(times_s_.size() - 1);
  for (std::size_t i = 0; i < steps_s.size(); ++i) steps_s[i] = times_s_[i + 1] - times_s_[i];
  std::vector<double> sorted = steps_s;
  const auto middle = sorted.begin() + std::ssize(sorted) / 2;
  std::ranges::nth_element(sorted, middle);
  const auto is_usual = [usual_s = *middle](double step_s) {
    return std::abs(step_s / usual_s - 1) <= kStepSlack;
  };
  const auto usual = static_cast<double>(std::ranges::count_if(steps_s, is_usual));
  const bool even = steps_s.size() >= kFewestEvenSteps &&
                    usual >= kEvenShare * static_cast<double>(steps_s.size());
  step_s_ = std::ranges::min(steps_s);
  if (even) {
    step_s_ = 0;
    for (const double step_s : steps_s) step_s_ += is_usual(step_s) ? step_s / usual : 0;
  }
  // A long first or last step is a baseline or a tail.
  for (std::size_t i = 1; even && !settings_.flag("uneven") && i + 1 < steps_s.size(); ++i) {
    if (is_usual(steps_s[i]) || steps_s[i] < step_s_) continue;
    table_.refuse(i + 1, fmt::format("there is a gap: this row comes {:g} s after the one before, "
                                     "and the others {:g} s. Fill it, or set uneven = true to hold "
                                     "the level through it",
                                     steps_s[i], step_s_));
  }
  times_s_.push_back(times_s_.back() + step_s_);
}

std::size_t WaveformFile::value_column() const {
  const bool is_current = settings_.has("output") && settings_.text("output") == "current";
  const char* usual = is_current ? "current_na" : "level";
  const bool named = settings_.has("column");
  const std::string key = NumberColumn{named ? settings_.text("column") : usual}.key();
  if (const std::optional<std::size_t> found = table_.find({key})) return *found;
  // Values of another name are in a unit of their own, and mean nothing unless they are scaled.
  const bool plain = !table_.has_header() || settings_.has("mean_level");
  if (!named && plain && table_.columns.size() == 2) return 1 - time_column_;
  settings_.refuse(
      {"column", "file"},
      fmt::format("{} has no column {}. It has {}. Name one as `column`{}", table_.name, key,
                  table_.has_header() ? table_.headers() : "no header",
                  named ? "" : ", with mean_level if it is in another unit"));
}

double WaveformFile::mean() const {
  double area = 0;
  for (std::size_t row = 0; row < values_.size(); ++row) {
    area += values_[row] * (times_s_[row + 1] - times_s_[row]);
  }
  return area / times_s_.back();
}

void WaveformFile::scale_to(double mean_level) {
  check_range(0, HUGE_VAL, "light cannot be negative");
  const double own_mean = mean();
  if (!(own_mean > 0 && std::isfinite(own_mean))) {
    settings_.refuse({"mean_level"}, "mean_level cannot scale a waveform whose mean is 0");
  }
  const double peak = std::ranges::max(values_) / own_mean;
  if (peak * mean_level > 1 + 1e-12) {
    settings_.refuse(
        {"mean_level"},
        fmt::format("the waveform's peak is {:.4g} times its mean, and levels run from "
                    "0 to 1. So mean_level must stay below {:.4g}",
                    peak, 1 / peak));
  }
  for (double& value : values_) value = std::min(value / own_mean * mean_level, 1.0);
}

void WaveformFile::check_range(double least, double most, std::string_view bounds) const {
  for (std::size_t row = 0; row < values_.size(); ++row) {
    if (values_[row] >= least && values_[row] <= most) continue;
    table_.refuse(row, fmt::format("{:g} is out of range: {}", values_[row], bounds));
  }
}

WaveformFile::Timing WaveformFile::at_rate(double rate_hz) const {
  if (!(times_s_.back() * rate_hz <= kMaxSweepSamples)) {
    settings_.refuse(
        {"sample_rate_hz", "file"},
        fmt::format("the waveform lasts {:g} s, and a sweep may have {} samples. Lower "
                    "sample_rate_hz, or play the file in parts",
                    times_s_.back(), kMaxSweepSamples));
  }
  Timing timing;
  timing.first_samples.reserve(times_s_.size());
  for (const double time_s : times_s_) {
    // Rounding in the times must not decide a tie.
    const std::int64_t sample = std::llround(time_s * rate_hz + 1e-6);
    if (!timing.first_samples.empty() && sample == timing.first_samples.back()) {
      table_.refuse(
          timing.first_samples.size() - 1,
          fmt::format("this row would get no sample at {:g} Hz. Set sample_rate_hz = {:g}", rate_hz,
                      std::round(1 / step_s_)));
    }
    timing.first_samples.push_back(sample);
    timing.worst_shift_s =
        std::max(timing.worst_shift_s, std::abs(static_cast<double>(sample) / rate_hz - time_s));
  }
  return timing;
}

}  // namespace photorig
