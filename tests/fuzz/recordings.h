// Takes an imported file as `photorig average` does, with options that the input's length picks.
#pragma once

#include <cmath>

#include "host/import/chosen_sweeps.h"
#include "tests/fuzz/target.h"

namespace photorig::fuzz {

inline void average(std::unique_ptr<Recording> recording, const SweepChoice& choice) {
  const ChosenSweeps sweeps(std::move(recording), choice);
  std::size_t rows = 0;
  sweeps.average([&](std::size_t sample, const Moments& moments) {
    insist(sample == rows++ && moments.n == std::ssize(sweeps.cuts()), "each row has each sweep");
    insist(std::isfinite(sweeps.time_s(sample)), "each row has a time");
  });
  insist(rows > 0 && rows == sweeps.length(), "an average has all its rows");
}

// Whether the plain average of the first channel was given.
inline bool average_in_several_ways(std::string_view bytes) {
  const auto open = [&](std::optional<TableColumns> columns) {
    return open_recording({"file", std::string(bytes)}, {.columns = columns});
  };
  if (!is_taken([&] { average(open(std::nullopt), {}); })) return false;
  is_taken([&] {
    std::unique_ptr<Recording> recording = open(TableColumns::kChannels);
    SweepChoice choice{.channel = recording->channels.size() - 1};
    const std::size_t way = bytes.size() % 4;
    if (way == 0) choice.cuts.period_s = 0.0013;
    if (way == 1) choice.cuts = {.trigger = Trigger{choice.channel}, .before_s = 2e-4};
    if (way == 2) choice.baseline_s = {0, 0.001};
    if (way == 3) choice.spike_threshold = 5;
    average(std::move(recording), choice);
  });
  return true;
}

// Whole lines from the start of each, which is where a text's variety lies.
inline void add_beginnings(Texts& seeds, const Texts& files, std::size_t most_bytes) {
  for (const std::string& file : files)
    seeds.push_back(file.substr(0, file.rfind('\n', most_bytes)));
}

}  // namespace photorig::fuzz
