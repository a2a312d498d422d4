#include "host/methods/models/electrode/step_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/import/table_time.h"
#include "host/import/units.h"
#include "host/quality/hum.h"
#include "host/quality/spikes.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"

namespace photorig {
namespace {

// Beyond these a value is no recording, and its square may be no number.
constexpr double kLargestValue = 1e9;
constexpr double kSmallestStep = 1e-9;

[[noreturn]] void refuse(const NumberTable& table, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", table.name, cause));
}

struct StepColumn {
  std::size_t place = 0;
  double factor = 1;  // to mV or nA

  std::vector<double> values(const NumberTable& table) const {
    std::vector<double> all = table.complete_numbers(place);
    for (std::size_t row = 0; row < all.size(); ++row) {
      all[row] *= factor;
      if (std::abs(all[row]) > kLargestValue) table.refuse(row, "no amplifier gives such a value");
    }
    return all;
  }
};

struct StepColumns {
  bool clamped = false;
  std::vector<StepColumn> responses;
  std::vector<StepColumn> commands;
};

double median_of(std::span<const double> values) {
  std::vector<double> sorted(values.begin(), values.end());
  const auto middle = sorted.begin() + std::ssize(sorted) / 2;
  std::ranges::nth_element(sorted, middle);
  return *middle;
}

// The share of the samples that lie well between the extremes. A command has next to none.
double share_between_levels(const std::vector<double>& values) {
  const auto [least, most] = std::ranges::minmax(values);
  const double margin = (most - least) / 10;
  const double low = least + margin;
  const double high = most - margin;
  return static_cast<double>(
             std::ranges::count_if(values, [&](double v) { return v > low && v < high; })) /
         static_cast<double>(values.size());
}

StepColumns sort_columns(const NumberTable& table, std::size_t time, const FitOptions& options,
                         std::vector<std::string>& warnings) {
  std::vector<StepColumn> voltages;
  std::vector<StepColumn> currents;
  std::vector<StepColumn> unnamed;
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    if (i == time) continue;
    const NumberColumn& column = table.columns[i];
    const std::string unit = unit_in_name(column.header);
    if (const std::optional<double> to_mv = conversion_factor(unit, "mV")) {
      voltages.push_back({i, *to_mv});
    } else if (const std::optional<double> to_na = conversion_factor(unit, "nA")) {
      currents.push_back({i, *to_na});
    } else if (column.key() == "response" || column.key().starts_with("sweep")) {
      unnamed.push_back({i});
    }
  }
  bool clamped = options.contains("--step-mv");
  if (clamped && options.contains("--current-na"))
    throw InputError("give --current-na or --step-mv, not both");
  if (!clamped && !options.contains("--current-na") && !currents.empty()) {
    clamped = voltages.empty() ? unnamed.empty()
                               : share_between_levels(voltages[0].values(table)) <
                                     share_between_levels(currents[0].values(table));
  }
  StepColumns columns{clamped, clamped ? currents : voltages, clamped ? voltages : currents};
  const char* unit = clamped ? "nA" : "mV";
  if (columns.responses.empty() && !unnamed.empty()) {
    columns.responses = unnamed;
    warnings.push_back(fmt::format("the response has no unit, and is taken to be in {}", unit));
  }
  if (columns.responses.empty()) {
    refuse(table, fmt::format("a step of {} needs a response such as response_{}, but there is "
                              "only {}",
                              clamped ? "voltage" : "current", unit, table.headers()));
  }
  return columns;
}

std::vector<double> numbers_of(const FitOptions& options, const std::string& flag) {
  std::vector<double> numbers;
  if (!options.contains(flag)) return numbers;
  for (const std::string_view cell : split_cells(options.at(flag), ',')) {
    numbers.push_back(parse_number(cell).value_or(HUGE_VAL));
  }
  if (numbers.empty() ||
      std::ranges::any_of(numbers, [](double each) { return std::abs(each) > kLargestValue; }))
    throw InputError(fmt::format("{} takes a number, not \"{}\"", flag, options.at(flag)));
  return numbers;
}

std::optional<double> seconds_of(const FitOptions& options, const std::string& flag) {
  const std::vector<double> ms = numbers_of(options, flag);
  if (ms.size() > 1) throw InputError(fmt::format("{} takes one number", flag));
  return ms.empty() ? std::nullopt : std::optional(ms[0] / 1000);
}

// The first step of the command that moves furthest. The sweep ends where a second one begins.
bool time_by_commands(StepTiming& timing, const std::vector<std::vector<double>>& commands) {
  double furthest = 0;
  for (const std::vector<double>& command : commands) {
    const auto [least, most] = std::ranges::minmax(command);
    if (most - least <= furthest) continue;
    furthest = most - least;
    const auto is_on = [&](double value) { return std::abs(value - command[0]) > furthest / 2; };
    const auto on = std::ranges::find_if(command, is_on);
    const auto off = std::find_if_not(on, command.end(), is_on);
    timing.onset = static_cast<std::size_t>(on - command.begin());
    timing.offset = static_cast<std::size_t>(off - command.begin());
    timing.samples =
        static_cast<std::size_t>(std::find_if(off, command.end(), is_on) - command.begin());
  }
  return furthest > 0;
}

StepTiming timing_of(const NumberTable& table, const std::vector<double>& times_s,
                     const std::vector<std::vector<double>>& commands, const FitOptions& options) {
  StepTiming timing{even_step(times_s), times_s.size(), 0, times_s.size()};
  if (!(timing.interval_s > 1e-9 && timing.interval_s < 1e3))
    refuse(table, "the times must rise in equal steps, with one column for each sweep");
  std::optional<double> onset_s = seconds_of(options, "--onset-ms");
  if (!time_by_commands(timing, commands) && !onset_s) {
    if (times_s[0] >= 0) refuse(table, "it does not say when the step begins. Give --onset-ms");
    onset_s = 0;
  }
  if (onset_s) {
    const double slack_s = 1e-3 * timing.interval_s;
    if (*onset_s < times_s.front() - timing.interval_s || *onset_s > times_s.back()) {
      refuse(table,
             fmt::format("the step begins at {:g} ms, but the times run from {:g} to {:g} ms",
                         1000 * *onset_s, 1000 * times_s.front(), 1000 * times_s.back()));
    }
    const auto first = std::ranges::lower_bound(times_s, *onset_s - slack_s);
    timing.onset = static_cast<std::size_t>(first - times_s.begin());
    timing.skew_s = std::max(*first - *onset_s, 0.0);
    if (timing.onset >= timing.offset) timing.offset = timing.samples = times_s.size();
  }
  if (const std::optional<double> width_s = seconds_of(options, "--step-ms")) {
    timing.offset = timing.onset + static_cast<std::size_t>(std::clamp(
                                       std::round(*width_s / timing.interval_s), 0.0,
                                       static_cast<double>(timing.samples - timing.onset)));
  }
  if (timing.offset - timing.onset < kLeastStepSamples) {
    refuse(table, fmt::format("the step has {} samples, and needs {}", timing.offset - timing.onset,
                              kLeastStepSamples));
  }
  return timing;
}

// A recording's sweeps keep their numbers when some are left out.
std::size_t sweep_number(const NumberTable& table, const StepColumns& columns, std::size_t i) {
  const std::string key = table.columns[columns.responses[i].place].key();
  const std::string_view prefix = "sweep";
  if (!key.starts_with(prefix)) return i + 1;
  const std::optional<double> number =
      parse_number(key.substr(prefix.size(), key.find('_') - prefix.size()));
  return number && *number >= 1 && *number < kLargestValue ? static_cast<std::size_t>(*number)
                                                           : i + 1;
}

std::vector<double> sizes_of(const NumberTable& table, const StepColumns& columns,
                             const std::vector<std::vector<double>>& commands,
                             const StepTiming& timing, const FitOptions& options) {
  const std::string flag = columns.clamped ? "--step-mv" : "--current-na";
  std::vector<double> listed = numbers_of(options, flag);
  const bool is_given = !listed.empty();
  for (std::size_t i = 0; i < commands.size() && !is_given; ++i) {
    const std::span<const double> command = commands[i];
    const auto [least, most] = std::ranges::minmax(command);
    const bool has_holding = timing.onset > 0 && least != most;
    listed.push_back(median_of(command.subspan(timing.onset, timing.offset - timing.onset)) -
                     (has_holding ? median_of(command.first(timing.onset)) : 0));
  }
  std::vector<double> sizes;
  for (std::size_t i = 0; i < columns.responses.size(); ++i) {
    const std::size_t number = listed.size() == 1 ? 1
                               : is_given && listed.size() != columns.responses.size()
                                   ? sweep_number(table, columns, i)
                                   : i + 1;
    if (number > listed.size()) {
      refuse(table, fmt::format("there are {} sizes of step, and none for sweep {}. {} takes one "
                                "for all sweeps, or one for each",
                                listed.size(), number, flag));
    }
    sizes.push_back(listed[number - 1]);
  }
  return sizes;
}

// Returns how many spikes it has bridged.
int clean(std::vector<double>& values, const StepTiming& timing, bool clamped) {
  const double rate_hz = 1 / timing.interval_s;
  int spikes = 0;
  if (rate_hz >= 400 && !clamped) {
    const auto [least, most] = std::ranges::minmax(values);
    for (const SpikeSpan& spike : find_spikes(values, rate_hz, (most - least) / 1000)) {
      if (timing.has_edge_in(spike.before, spike.after)) continue;
      bridge(values, spike);
      ++spikes;
    }
  }
  remove_hum(values, rate_hz);
  return spikes;
}

}  // namespace

TabledSteps steps_in_table(const NumberTable& table, const FitOptions& options) {
  const std::optional<std::size_t> time = table.find({"time_s"});
  if (!time) {
    refuse(table, fmt::format("it needs columns with units, such as time_ms, response_mV and "
                              "current_nA, but has {}",
                              table.headers()));
  }
  const std::vector<double>& times_s = table.complete_numbers(*time);
  if (times_s.size() < kLeastStepSamples) {
    refuse(table,
           fmt::format("it has {} rows, and a step needs {}", times_s.size(), kLeastStepSamples));
  }
  std::vector<std::string> warnings;
  const StepColumns columns = sort_columns(table, *time, options, warnings);
  std::vector<std::vector<double>> commands;
  commands.reserve(columns.commands.size());
  for (const StepColumn& column : columns.commands) commands.push_back(column.values(table));
  if (commands.empty() && !options.contains("--current-na") && !options.contains("--step-mv")) {
    refuse(table, columns.clamped
                      ? "it does not say how large the step of voltage is. Give --step-mv"
                      : "it does not say how large the step of current is. Give --current-na");
  }
  const StepTiming timing = timing_of(table, times_s, commands, options);
  const std::vector<double> sizes = sizes_of(table, columns, commands, timing, options);
  const auto [least, most] = std::ranges::minmax(sizes);
  if (std::max(-least, most) < kSmallestStep) refuse(table, "the step's size is 0 in every sweep");
  // Depolarising opens channels. A measured command's 0 is not quite 0.
  const double zero = std::max(std::max(-least, most) / 100, kSmallestStep / 2);
  const double sign = least < -zero ? -1 : 1;

  TabledSteps steps{columns.clamped, StepSweeps(timing), "", std::move(warnings)};
  int spikes = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    if (sign * sizes[i] <= zero) continue;
    std::vector<double> values = columns.responses[i].values(table);
    values.resize(timing.samples);
    spikes += clean(values, timing, columns.clamped);
    steps.sweeps.add(values, sizes[i]);
  }
  if (steps.sweeps.size() < sizes.size()) {
    steps.note = fmt::format("of {} sweeps, the {} with a {} step are used", sizes.size(),
                             steps.sweeps.size(), sign < 0 ? "negative" : "positive");
  }
  if (spikes > 0 && sign > 0) {
    steps.warnings.emplace_back(
        "the cell fires, so the steps do not show its resting membrane. Use negative ones");
  }
  if (!timing.shows_rest()) {
    steps.warnings.emplace_back(
        "no sample lies outside the step, so the values are taken to count from rest");
  }
  return steps;
}

}  // namespace photorig
