#include "host/import/readers/mat_recording.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/import/readers/mat_file.h"
#include "host/import/readers/traces.h"
#include "host/import/units.h"

namespace photorig {
namespace {

using Kind = MatArray::Kind;
using Words = std::initializer_list<std::string_view>;

// Of a sweep that anyone would record.
constexpr std::size_t kFewestSamples = 50;

// A row or a column of a matrix.
struct Line {
  const double* first;
  std::size_t stride;
  std::size_t length;

  double operator[](std::size_t i) const { return first[i * stride]; }
  std::vector<double> values() const {
    std::vector<double> all(length);
    for (std::size_t i = 0; i < length; ++i) all[i] = (*this)[i];
    return all;
  }
};

bool is_vector(const MatArray& array) {
  return array.kind == Kind::kNumbers && std::min(array.rows, array.columns) == 1;
}

const MatArray* find_array(const std::vector<MatArray>& arrays, std::string_view name) {
  const auto found = std::ranges::find(arrays, name, &MatArray::name);
  return found == arrays.end() ? nullptr : &*found;
}

// What follows one of the stems: "ms" in "time_ms" or "timeMs", and nothing in "time".
std::optional<std::string> after_stem(const std::string& name, Words stems) {
  const std::string lower = lower_case(name);
  if (std::ranges::count(stems, lower) > 0) return "";
  for (const std::string_view stem : stems) {
    if (!lower.starts_with(stem)) continue;
    std::string rest = lower.substr(stem.size());
    if (rest.starts_with('_')) return rest.substr(1);
    if (rest == "ms" || rest == "sec" || rest == "hz" || rest == "khz") return rest;
  }
  return std::nullopt;
}

struct Variable {
  std::string scope;  // "cell3." for the fields of the struct cell3
  const MatArray* array;
  std::optional<double> unit_s;  // of a time or an interval that names one
  bool is_rate = false;

  std::string path() const { return scope + array->name; }
  double step() const { return is_rate ? 1 / array->numbers[0] : array->numbers[0]; }
};

// A matrix, or several vectors in cells or under numbered names.
struct Signal {
  std::string scope;
  std::string name;
  std::string unit;
  std::vector<const MatArray*> arrays;

  std::size_t values() const { return arrays.size() * arrays[0]->numbers.size(); }
  std::size_t longest() const {
    std::size_t most = 0;
    for (const MatArray* each : arrays) most = std::max({most, each->rows, each->columns});
    return most;
  }
  bool has_length(std::size_t samples) const {
    return longest() == samples ||
           (arrays.size() == 1 && (arrays[0]->rows == samples || arrays[0]->columns == samples));
  }
};

class MatRecording final : public Recording {
 public:
  MatRecording(const ByteSource& file, const ReadingOptions& options)
      : options_(options), variables_(read_mat(file)) {
    name = file.name();
    refuse_other_exports();
    if (has("DATAFILE") && has("RECORD_INFO") && has("SETTINGS_INFO")) {
      format = "Biosyst";
      read_biosyst();
    } else {
      format = "MAT";
      sort_variables(variables_, "");
      read_signals();
    }
  }

  Samples read(std::size_t channel, std::size_t sweep, std::size_t first,
               std::size_t /*count*/) override {
    const Line& line = sweeps_[channel][sweep];
    return {line.first + first * line.stride, line.stride};
  }

 private:
  bool has(std::string_view variable) const { return find_array(variables_, variable) != nullptr; }
  void warn(std::string_view cause) {
    std::string warning = fmt::format("{}: {}", name, cause);
    if (warnings.size() < 20 && std::ranges::count(warnings, warning) == 0)
      warnings.push_back(std::move(warning));
  }

  // As plain matrices these would mix their channels, or lose their gains.
  void refuse_other_exports() const {
    const auto refuse_from = [&](std::string_view program) {
      refuse(fmt::format("this is {0}'s export for MATLAB, which is not read. Export text from {0}",
                         program));
    };
    if (has("datastart") && has("dataend")) refuse_from("LabChart");
    if (has("STIMULUS") && has("DA_STIM") && !has("DATAFILE"))
      refuse("this is a stimulus file of Biosyst, and holds no recording");
    for (const MatArray& each : variables_) {
      if (each.name.starts_with("Trace_") && std::ranges::count(each.name, '_') == 4)
        refuse_from("Patchmaster");
      if (find_array(each.parts, "title") && find_array(each.parts, "comment") &&
          find_array(each.parts, "length"))
        refuse_from("Spike2");
      if (find_array(each.parts, "experiment") &&
          (find_array(each.parts, "protocol") || find_array(each.parts, "condition")) &&
          find_array(each.parts, "sample_rate_hz")) {
        refuse(
            "this is a session's export, and holds its averages already. To average its sweeps "
            "anew, take a table from `photorig export --format csv --sweeps`");
      }
    }
  }

  std::vector<Line> lines_of(const MatArray& array, bool as_columns) const {
    const std::size_t count = as_columns ? array.columns : array.rows;
    if (count > kMaxHeldSweeps)
      refuse(fmt::format("{} has more than {} sweeps", array.name, kMaxHeldSweeps));
    std::vector<Line> lines;
    lines.reserve(count);
    for (std::size_t i = 0; i < count; ++i) {
      lines.push_back(as_columns ? Line{&array.numbers[i * array.rows], 1, array.rows}
                                 : Line{&array.numbers[i], array.rows, array.columns});
    }
    return lines;
  }

  void add_channel(RecordedChannel channel, std::vector<Line> lines) {
    require_few_channels(*this, channels.size() + 1);
    for (const Line& line : lines) {
      // NaN fills a matrix where a sweep ends early.
      std::size_t length = line.length;
      while (length > 0 && std::isnan(line[length - 1])) --length;
      if (length == 0) channel.set_aside.push_back(channel.sweep_lengths.size());
      channel.sweep_lengths.push_back(length == 0 ? line.length : length);
    }
    channels.push_back(std::move(channel));
    sweeps_.push_back(std::move(lines));
  }

  double checked_interval(double interval_s) const {
    if (interval_s >= 1e-9 && interval_s <= 1e6) return interval_s;
    refuse(fmt::format("the samples cannot lie {:g} s apart", interval_s));
  }

  // The columns of DATAFILE are the inputs that were on, repeat after repeat, already scaled.
  void read_biosyst() {
    const auto setting = [&](std::string_view list, std::size_t number,
                             Kind kind) -> const MatArray& {
      const std::vector<MatArray>& cells = find_array(variables_, list)->parts;
      if (cells.size() < number || cells[number - 1].kind != kind ||
          (kind == Kind::kNumbers && cells[number - 1].numbers.empty())) {
        refuse(fmt::format("this Biosyst file has nothing known in {}{{{}}}", list, number));
      }
      return cells[number - 1];
    };
    if (options_.rate_hz) refuse("the file gives its own rate, so --rate-hz is not needed");
    const double rate_hz = setting("RECORD_INFO", 3, Kind::kNumbers).numbers[0];
    const std::vector<double>& is_on = setting("SETTINGS_INFO", 6, Kind::kNumbers).numbers;
    const auto label = [&](std::size_t number, std::size_t input) {
      const std::vector<MatArray>& cells = setting("SETTINGS_INFO", number, Kind::kCells).parts;
      return input < cells.size() && cells[input].kind == Kind::kText ? cells[input].text : "";
    };
    const MatArray& data = *find_array(variables_, "DATAFILE");
    if (data.numbers.empty()) refuse("this Biosyst file holds no samples");
    const std::size_t inputs =
        is_on.size() - static_cast<std::size_t>(std::ranges::count(is_on, 0));
    if (inputs == 0 || data.columns % inputs != 0) {
      refuse(fmt::format("the {} columns of this Biosyst file do not divide among its {} inputs",
                         data.columns, inputs));
    }
    const std::vector<Line> columns = lines_of(data, true);
    for (std::size_t input = 0; input < is_on.size(); ++input) {
      if (is_on[input] == 0) continue;
      std::vector<Line> repeats;
      for (std::size_t i = channels.size(); i < columns.size(); i += inputs)
        repeats.push_back(columns[i]);
      add_channel({.name = label(2, input),
                   .unit = label(5, input),
                   .clock = ChannelClock{.interval_s = checked_interval(1 / rate_hz)}},
                  std::move(repeats));
    }
  }

  void sort_variables(const std::vector<MatArray>& arrays, const std::string& scope) {
    for (const MatArray& array : arrays) {
      if (array.kind == Kind::kStruct) {
        sort_variables(array.parts, scope + array.name + ".");
      } else if (array.kind == Kind::kOther) {
        left_out_.push_back(fmt::format("{}{} ({})", scope, array.name, array.text));
      } else if (array.kind == Kind::kText) {
        if (after_stem(array.name, {"unit", "units"}) == "") units_[scope] = array.text;
      } else if (!take_as_clock(array, scope)) {
        take_as_signal(array, scope);
      }
      require_few_channels(*this, signals_.size() + times_.size() + steps_.size());
    }
  }

  bool take_as_clock(const MatArray& array, const std::string& scope) {
    if (!is_vector(array)) return false;
    const bool is_scalar = array.numbers.size() == 1;
    const std::optional<std::string> unit =
        is_scalar ? after_stem(array.name, {"dt", "sample_interval", "sampling_interval"})
                  : after_stem(array.name, {"time", "t", "times", "ts", "timebase", "timestamps",
                                            "tvec", "time_vector", "timevec", "time_axis"});
    if (unit && (unit->empty() || conversion_factor(*unit, "s"))) {
      (is_scalar ? steps_ : times_)
          .push_back({scope, &array, unit->empty() ? std::nullopt : conversion_factor(*unit, "s")});
      return true;
    }
    const std::optional<std::string> per = after_stem(
        array.name, {"fs", "rate", "srate", "sr", "samprate", "samplerate", "sample_rate",
                     "samplingrate", "sampling_rate", "sampling_frequency", "sfreq"});
    if (!is_scalar || !(per == "" || per == "hz" || per == "khz")) return false;
    steps_.push_back({scope, &array, per == "khz" ? 1e-3 : 1, true});
    return true;
  }

  void take_as_signal(const MatArray& array, const std::string& scope) {
    Signal signal{scope, scope + array.name, unit_in_name(array.name)};
    if (array.kind == Kind::kCells) {
      for (const MatArray& cell : array.parts) {
        if (!is_vector(cell) || cell.numbers.size() < 2) return;
        signal.arrays.push_back(&cell);
      }
    } else if (array.numbers.size() > 1) {
      signal.arrays = {&array};
    }
    if (signal.arrays.empty()) return;
    // sweep1, sweep2 and so on belong together, but ch1 and ch2 do not.
    const std::size_t digit = array.name.find_first_of("0123456789");
    const std::string stem = array.name.substr(0, digit);
    if (is_vector(array) && digit != std::string::npos &&
        after_stem(stem, {"sweep", "trial", "trace", "repeat"}) == "") {
      signal.name = scope + stem;
      const auto same = std::ranges::find_if(signals_, [&](const Signal& each) {
        return each.name == signal.name && each.unit == signal.unit && is_vector(*each.arrays[0]);
      });
      if (same != signals_.end()) return same->arrays.push_back(&array);
    }
    signals_.push_back(std::move(signal));
  }

  // That of the signal's own struct comes first.
  const Variable* time_of(const Signal& signal) const {
    const Variable* best = nullptr;
    for (const Variable& time : times_) {
      if (!signal.has_length(time.array->numbers.size())) continue;
      if (!best || (best->scope != signal.scope && time.scope == signal.scope)) best = &time;
    }
    return best;
  }

  double unit_s_of(const std::string& what, std::optional<double> named_s) {
    if (named_s) return *named_s;
    if (options_.time_unit_s) return *options_.time_unit_s;
    warn(fmt::format("{} names no unit, so it is taken as seconds. Give --time-unit if it is not",
                     what));
    return 1;
  }

  std::optional<double> interval_of_signal(const Signal& signal) {
    if (options_.rate_hz) return 1 / *options_.rate_hz;
    const bool has_own = std::ranges::count(steps_, signal.scope, &Variable::scope) > 0;
    const auto counts = [&](const Variable& step) {
      return !has_own || step.scope == signal.scope;
    };
    // An interval without a unit counts only if nothing else does.
    const bool has_unit =
        std::ranges::any_of(steps_, [&](const auto& step) { return counts(step) && step.unit_s; });
    const Variable* first = nullptr;
    std::optional<double> interval_s;
    for (const Variable& step : steps_) {
      if (!counts(step) || (has_unit && !step.unit_s)) continue;
      const double its_s = checked_interval(step.step() * unit_s_of(step.path(), step.unit_s));
      if (first && !is_same_rate(*interval_s, its_s, signal.longest()))
        refuse(fmt::format("{} and {} tell of different rates. Give --rate-hz", first->path(),
                           step.path()));
      first = &step;
      interval_s = its_s;
    }
    return interval_s;
  }

  ChannelClock clock_of(std::vector<double> times, const std::string& what,
                        std::optional<double> named_s) {
    const double step = mean_step(times);
    // A rate beside the times tells their unit.
    for (const Variable& each : steps_) {
      for (const double unit_s : {1.0, 1e-3, 1e-6}) {
        if (!named_s && !options_.time_unit_s && each.unit_s &&
            is_same_rate(each.step() * *each.unit_s, step * unit_s, times.size()))
          named_s = unit_s;
      }
    }
    const double unit_s = unit_s_of(what, named_s);
    if (std::ranges::adjacent_find(times, [](double one, double next) { return !(one < next); }) !=
        times.end())
      refuse(fmt::format("{} should be time, but does not rise from sample to sample", what));
    checked_interval(step * unit_s);
    if (!first_uneven_time(times))
      return {.interval_s = step * unit_s, .start_s = times[0] * unit_s};
    for (double& time : times) time *= unit_s;
    return {.times_s = std::move(times)};
  }

  // Without a rate, even steps show it. With one, a ramp is a signal unless it keeps that rate.
  static bool is_time(const Line& line, std::optional<double> interval_s) {
    const std::vector<double> values = line.values();
    if (line.length < 3 || first_uneven_time(values)) return false;
    const auto keeps = [&](double unit_s) {
      return is_same_rate(*interval_s, mean_step(values) * unit_s, line.length);
    };
    return !interval_s || keeps(1) || (line.length > 16 && keeps(1e-3));
  }

  void add_signal(const Signal& signal, const Variable* time, std::size_t samples) {
    std::vector<Line> lines;
    const MatArray& matrix = *signal.arrays[0];
    if (signal.arrays.size() == 1) {
      lines = lines_of(matrix, matrix.rows == samples);
    } else {
      for (const MatArray* each : signal.arrays)
        lines.push_back({each->numbers.data(), 1, each->numbers.size()});
    }
    const char* way = matrix.rows == samples ? "column" : "row";
    RecordedChannel channel{.name = signal.name, .unit = signal.unit};
    if (time) {
      if (lines.size() > 1 && lines[0].values() == time->array->numbers) lines.erase(lines.begin());
      channel.clock = clock_of(time->array->numbers, time->path(), time->unit_s);
    } else if (const std::optional<double> interval_s = interval_of_signal(signal);
               signal.arrays.size() == 1 && lines.size() > 1 && is_time(lines[0], interval_s)) {
      const double step = mean_step(lines[0].values());
      channel.clock =
          clock_of(lines[0].values(),
                   fmt::format("the first {} of {} is taken as time. It", way, signal.name),
                   interval_s ? std::optional(*interval_s / step) : std::nullopt);
      lines.erase(lines.begin());
    } else if (interval_s) {
      channel.clock = ChannelClock{.interval_s = *interval_s};
    } else {
      refuse(fmt::format(
          "nothing gives the times of {}. Save time_s or rate_hz beside it, or give --rate-hz to "
          "`photorig average`",
          signal.name));
    }
    // Without times, the shorter side could be the sweeps' length too.
    const bool could_be_turned = lines.size() >= kFewestSamples || samples < 2 * lines.size();
    if (signal.arrays.size() == 1 && lines.size() > 1 &&
        (time ? matrix.rows == matrix.columns : could_be_turned)) {
      channel.warnings.push_back(
          fmt::format("{}: {} is {} by {}, and each {} is taken as a sweep. If that is wrong, {}",
                      name, signal.name, matrix.rows, matrix.columns, way,
                      matrix.rows == matrix.columns ? "transpose it" : "save time_s beside it"));
    }
    add_lines(std::move(channel), std::move(lines));
  }

  void add_lines(RecordedChannel channel, std::vector<Line> lines) {
    if (options_.columns != TableColumns::kChannels || signals_.size() > 1)
      return add_channel(std::move(channel), std::move(lines));
    for (std::size_t i = 0; i < lines.size(); ++i) {
      add_channel({.name = fmt::format("{} {}", channel.name, i + 1),
                   .unit = channel.unit,
                   .clock = channel.clock},
                  {lines[i]});
    }
  }

  std::string names_left_out() const {
    constexpr std::size_t kMostNamed = 8;
    return fmt::format(
        "{}{}", fmt::join(std::span(left_out_).first(std::min(left_out_.size(), kMostNamed)), ", "),
        left_out_.size() > kMostNamed ? ", ..." : "");
  }

  void read_signals() {
    // With a rate from the user, the file's times may be what is wrong.
    if (options_.rate_hz) times_.clear();
    std::ranges::stable_sort(signals_, std::greater(), &Signal::values);
    const bool has_times =
        !times_.empty() &&
        (steps_.empty() ||
         std::ranges::any_of(signals_, [&](const Signal& each) { return time_of(each); }));
    const std::size_t samples = signals_.empty() ? 0 : signals_[0].longest();
    std::erase_if(signals_, [&](const Signal& signal) {
      if (has_times ? time_of(signal) != nullptr : signal.has_length(samples)) return false;
      left_out_.push_back(fmt::format("{} (not as long as {})", signal.name,
                                      has_times ? times_[0].path() : "the sweeps"));
      return true;
    });
    if (signals_.empty()) {
      refuse(
          fmt::format("this MAT file holds no matrix of sweeps{}{}. Save one channel's sweeps as a "
                      "matrix of real numbers, with time_s or rate_hz beside it",
                      left_out_.empty() ? "" : ". It has ", names_left_out()));
    }
    for (Signal& signal : signals_) {
      if (signal.unit.empty() && std::ranges::count(signals_, signal.scope, &Signal::scope) == 1)
        signal.unit = units_[signal.scope];
      const Variable* time = has_times ? time_of(signal) : nullptr;
      add_signal(signal, time, time ? time->array->numbers.size() : samples);
    }
    if (!left_out_.empty()) warn("left out: " + names_left_out());
    if (signals_.size() == 1) return;
    unchosen_warning = fmt::format(
        "{}: only {} is taken of {} variables, such as {}. --list shows them, and --channel picks "
        "one",
        name, channels[0].name, channels.size(), channels[1].name);
  }

  ReadingOptions options_;
  std::vector<MatArray> variables_;
  std::vector<Variable> times_;
  std::vector<Variable> steps_;  // intervals and rates
  std::vector<Signal> signals_;
  std::map<std::string, std::string> units_;  // of each scope
  std::vector<std::string> left_out_;
  std::vector<std::vector<Line>> sweeps_;  // of each channel
};

}  // namespace

std::unique_ptr<Recording> open_mat(const ByteSource& file, const ReadingOptions& options) {
  return std::make_unique<MatRecording>(file, options);
}

}  // namespace photorig
