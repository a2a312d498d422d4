// A recording put together from single traces, each with its own times.
#pragma once

#include <span>

#include "host/import/recording.h"

namespace photorig {

// Of a file that is held in memory.
inline constexpr std::size_t kMaxHeldValues = 100'000'000;
inline constexpr std::size_t kMaxHeldSweeps = 1'000'000;
inline constexpr std::size_t kMaxImportedChannels = 1000;

// One sweep of one channel.
struct ExportedTrace {
  std::string part;  // the step or series, where a file can have several
  std::string name;
  std::string unit;
  double start_s = 0;
  double interval_s = 0;  // 0 for a single sample
  std::vector<double> values;
  std::string warning;  // for whoever chooses its channel
};

// Traces of one part and name are a channel's sweeps, but those that cannot be averaged sample by
// sample become a channel of their own. Throws InputError.
std::unique_ptr<Recording> recording_of_traces(std::string name, std::vector<ExportedTrace> traces);

// Whether sweeps at the two intervals stay within half a sample of each other.
bool is_same_rate(double interval_s, double other_s, std::size_t samples);

// The first sample that does not follow the last by the usual step, but for rounding.
std::optional<std::size_t> first_uneven_time(std::span<const double> times);
// The mean step, without the last digits that subtraction spoils. 0 for a single time.
double mean_step(std::span<const double> times);

// Adds " #2" and so on to a name that came before.
void number_repeats(std::vector<std::string>& names);

void require_few_channels(const Recording& recording, std::size_t channels);

}  // namespace photorig
