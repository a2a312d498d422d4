#include "host/cli/import_options.h"

#include <fmt/format.h>

#include <charconv>
#include <fstream>

#include "host/cli/output.h"
#include "host/import/heading.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

constexpr double kLongestMs = 1e9;

[[noreturn]] void refuse(const Arguments& arguments, const std::string& flag,
                         std::string_view form) {
  throw InputError(fmt::format("{} takes {}, not \"{}\"", flag, form, arguments.text(flag)));
}

std::optional<double> number(const Arguments& arguments, const std::string& flag, double low,
                             double high) {
  if (!arguments.has(flag)) return std::nullopt;
  const std::optional<double> value = parse_number(arguments.text(flag));
  if (!value || *value < low || *value > high) {
    refuse(arguments, flag, fmt::format("a number from {:g} to {:g}", low, high));
  }
  return value;
}

std::optional<double> seconds(const Arguments& arguments, const std::string& flag) {
  const std::optional<double> ms = number(arguments, flag, 0, kLongestMs);
  return ms ? std::optional(*ms / 1000) : std::nullopt;
}

// Whether `flag` has the value `other` rather than `usual`.
bool chooses(const Arguments& arguments, const std::string& flag, std::string_view usual,
             std::string_view other) {
  if (!arguments.has(flag) || arguments.text(flag) == usual) return false;
  if (arguments.text(flag) != other) refuse(arguments, flag, fmt::format("{} or {}", usual, other));
  return true;
}

SweepRanges sweep_ranges(const Arguments& arguments, const std::string& flag) {
  if (!arguments.has(flag)) return {};
  constexpr std::string_view kForm = "sweeps counted from 1, such as 1-5,8";
  const auto count = [&](std::string_view text) {
    text = trimmed(text);
    std::size_t value = 0;
    const char* end = std::from_chars(text.data(), text.data() + text.size(), value).ptr;
    if (value == 0 || end != text.data() + text.size()) refuse(arguments, flag, kForm);
    return value;
  };
  const std::string text = arguments.text(flag);
  SweepRanges ranges;
  for (const std::string_view range : split_cells(text, ',')) {
    const std::size_t dash = range.find('-');
    ranges.emplace_back(count(range.substr(0, dash)),
                        count(dash == range.npos ? range : range.substr(dash + 1)));
    if (ranges.back().first > ranges.back().second) refuse(arguments, flag, kForm);
  }
  if (ranges.empty()) refuse(arguments, flag, kForm);
  return ranges;
}

std::optional<double> time_unit_s(const Arguments& arguments) {
  if (!arguments.has("--time-unit")) return std::nullopt;
  const std::optional<double> unit_s = conversion_factor(arguments.text("--time-unit"), "s");
  if (!unit_s) refuse(arguments, "--time-unit", "s, ms, us or min");
  return unit_s;
}

// A header's unit need not be typed: "ERG" will do for "ERG (V)".
std::size_t channel_named(const Recording& recording, const std::string& wanted) {
  const std::vector<std::string> words = Heading(wanted, Sought::kLength).words;
  std::vector<std::size_t> found;
  for (std::size_t i = 0; i < recording.channels.size() && !parse_number(wanted); ++i) {
    const std::string& name = recording.channels[i].name;
    if (lower_case(name) == lower_case(wanted)) return recording.find_channel(wanted);
    if (!words.empty() && Heading(name, Sought::kResponse).words == words) found.push_back(i);
  }
  return found.size() == 1 ? found[0] : recording.find_channel(wanted);
}

CutPlan cut_plan(const Arguments& arguments, const Recording& recording) {
  for (const auto& [flag, needed] : {std::pair("--trigger-level", "--trigger-channel"),
                                     {"--trigger-edge", "--trigger-channel"},
                                     {"--start-ms", "--period-ms"}}) {
    if (arguments.has(flag) && !arguments.has(needed)) {
      throw InputError(fmt::format("{} needs {}", flag, needed));
    }
  }
  CutPlan plan{.period_s = seconds(arguments, "--period-ms"),
               .start_s = seconds(arguments, "--start-ms").value_or(0),
               .before_s = seconds(arguments, "--before-ms").value_or(0),
               .sweep_s = seconds(arguments, "--sweep-ms")};
  if (!arguments.has("--trigger-channel")) return plan;
  if (plan.period_s) throw InputError("give --trigger-channel or --period-ms, not both");
  plan.trigger = {.channel = channel_named(recording, arguments.text("--trigger-channel")),
                  .level = number(arguments, "--trigger-level", -1e15, 1e15),
                  .falling = chooses(arguments, "--trigger-edge", "rising", "falling")};
  return plan;
}

}  // namespace

bool is_database(const std::string& path) {
  std::error_code ignored;
  if (!std::filesystem::is_regular_file(path, ignored)) return false;
  std::string start(15, ' ');
  std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start));
  return start == "SQLite format 3";
}

std::optional<std::pair<double, double>> baseline_s(const Arguments& arguments) {
  if (!arguments.has("--baseline-ms")) return std::nullopt;
  const std::string text = arguments.text("--baseline-ms");
  const Cells ends = split_cells(text, ':');
  const std::optional<double> from = ends.size() == 2 ? parse_number(ends[0]) : std::nullopt;
  const std::optional<double> to = ends.size() == 2 ? parse_number(ends[1]) : std::nullopt;
  if (!from || !to || *from >= *to) refuse(arguments, "--baseline-ms", "FROM:TO, such as -50:0");
  return std::pair(*from / 1000, *to / 1000);
}

const std::vector<Option>& sweep_options() {
  static const std::vector<Option> options = {
      {"--channel", "Counted from 0, or by name (default 0)"},
      {"--trigger-channel", "Cut a sweep at each edge on this channel"},
      {"--trigger-level", "In that channel's unit (default: half way)"},
      {"--trigger-edge", "rising or falling (default rising)"},
      {"--period-ms", "Cut a sweep this often"},
      {"--start-ms", "Where the first period starts (default 0)"},
      {"--before-ms", "How much of each sweep lies before time 0"},
      {"--sweep-ms", "The length of each sweep"},
      {"--select", "Only these sweeps, counted from 1, as in 1-5,8"},
      {"--skip", "All but these sweeps"},
      {"--spike-threshold", "Leave out sweeps with a spike this large, in the channel's unit"},
      {"--baseline-ms", "Take off each sweep's mean over FROM:TO, as in -50:0"},
      {"--rate-hz", "Samples a second, for a MAT file that does not say"},
      {"--time-unit", "s, ms, us or min, for a table that does not say"},
      {"--time-column", "A table's column of time, by header or counted from 1"},
      {"--columns", "A table's columns of sweeps, by header or counted from 1, as in 2-5,8"},
      {"--table-columns",
       "sweeps or channels, where a table's headers do not tell (channels with a trigger)"}};
  return options;
}

std::optional<std::string> first_sweep_option(const Arguments& arguments) {
  for (const Option& option : sweep_options()) {
    if (arguments.has(option.name)) return option.name;
  }
  return std::nullopt;
}

std::unique_ptr<Recording> recording_from(ByteSource file, const Arguments& arguments,
                                          Channels wanted) {
  ReadingOptions options{.time_unit_s = time_unit_s(arguments),
                         .rate_hz = number(arguments, "--rate-hz", 1e-6, 1e9),
                         .time_column = arguments.text("--time-column"),
                         .names_channel = wanted == Channels::kAll || arguments.has("--channel")};
  const std::string columns = arguments.text("--columns");
  for (const std::string_view column : split_cells(columns, ','))
    options.chosen_columns.emplace_back(column);
  if (arguments.has("--table-columns")) {
    options.columns = chooses(arguments, "--table-columns", "sweeps", "channels")
                          ? TableColumns::kChannels
                          : TableColumns::kSweeps;
  } else if (arguments.has("--trigger-channel")) {
    options.columns = TableColumns::kChannels;
  }
  std::unique_ptr<Recording> recording = open_recording(std::move(file), options);
  for (const char* flag : {"--time-column", "--columns"}) {
    if (arguments.has(flag) && recording->format != "table") {
      recording->refuse(
          fmt::format("{} is for a plain table, and this file is {}. Use --channel and --select",
                      flag, recording->format));
    }
  }
  return recording;
}

ChosenSweeps sweeps_from(ByteSource file, const Arguments& arguments) {
  std::unique_ptr<Recording> recording = recording_from(std::move(file), arguments, Channels::kOne);
  if (!arguments.has("--channel") && !recording->unchosen_warning.empty())
    recording->warnings.push_back(recording->unchosen_warning);
  const SweepChoice choice{.channel = arguments.has("--channel")
                                          ? channel_named(*recording, arguments.text("--channel"))
                                          : 0,
                           .cuts = cut_plan(arguments, *recording),
                           .select = sweep_ranges(arguments, "--select"),
                           .skip = sweep_ranges(arguments, "--skip"),
                           .spike_threshold = number(arguments, "--spike-threshold", 1e-15, 1e15),
                           .baseline_s = baseline_s(arguments)};
  ChosenSweeps sweeps(std::move(recording), choice);
  for (const std::string& warning : sweeps.warnings()) print_warning(warning);
  return sweeps;
}

Spectrum spectrum_from(const Arguments& arguments, const std::string& flag) {
  SpectrumChoice choice{.column = arguments.text("--column")};
  if (arguments.has("--quantity")) {
    choice.quantity = chooses(arguments, "--quantity", "energy", "quanta") ? Quantity::kQuanta
                                                                           : Quantity::kEnergy;
  }
  Spectrum spectrum = read_spectrum(ByteSource(arguments.text(flag)), choice);
  for (const std::string& warning : spectrum.warnings) print_warning(warning);
  return spectrum;
}

}  // namespace photorig
