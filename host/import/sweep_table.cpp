#include "host/import/sweep_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "host/import/long_table.h"
#include "host/import/table_time.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestTimesInARow = 5;

using TimesOfConditions = decltype(TableSweeps::times);

class TableRecording final : public Recording {
 public:
  // `mixes_units` lets sweeps in microvolts stand beside others in millivolts.
  TableRecording(LabelledTable& table, TimesOfConditions times, double units_a_second,
                 std::vector<TableChannel> sorted, bool mixes_units)
      : sorted_(std::move(sorted)) {
    name = table.table.name;
    format = "table";
    warnings = std::move(table.warnings);
    if (sorted_.empty()) refuse("there is no sweep");
    for (auto& [condition, its] : times) {
      for (double& time : its) time /= units_a_second;
      if (!rises(its) || !std::isfinite(its.back() - its.front())) {
        refuse("the times are too large or too close to be told apart in seconds");
      }
    }
    for (TableChannel& each : sorted_) {
      RecordedChannel& channel =
          channels.emplace_back(RecordedChannel{.name = each.name, .unit = each.sweeps[0].unit});
      for (TableSweep& sweep : each.sweeps) {
        convert(sweep, each.sweeps[0], mixes_units);
        channel.sweep_lengths.push_back(sweep.values.size());
      }
      const std::vector<double>& its = times_of(each, times);
      if (channels.size() == 1) times_s = its;
      if (times.size() > 1 && its != times_s) {
        channel.clock = ChannelClock{
            .part = each.sweeps[0].condition, .interval_s = even_step(its), .times_s = its};
      }
    }
    interval_s = even_step(times_s);
  }

  Samples read(std::size_t channel, std::size_t sweep, std::size_t first,
               std::size_t /*count*/) override {
    return {sorted_[channel].sweeps[sweep].values.data() + first};
  }

 private:
  const std::vector<double>& times_of(const TableChannel& channel,
                                      const TimesOfConditions& times) const {
    const std::vector<double>* longest = &times.at(channel.sweeps[0].condition);
    for (const TableSweep& sweep : channel.sweeps) {
      const std::vector<double>* its = &times.at(sweep.condition);
      if (its->size() > longest->size()) std::swap(its, longest);
      if (its == longest || std::equal(its->begin(), its->end(), longest->begin())) continue;
      refuse(fmt::format(
          "{} has other times than {}, so they cannot be averaged. Choose one with --channel alone",
          sweep.condition, channel.sweeps[0].condition));
    }
    return *longest;
  }

  void convert(TableSweep& sweep, const TableSweep& first, bool mixes_units) const {
    if (lower_case(sweep.unit) == lower_case(first.unit)) return;
    const std::optional<double> factor = conversion_factor(sweep.unit, first.unit);
    if (factor && (factor == 1.0 || mixes_units || (sweep.is_repeat && first.is_repeat))) {
      for (double& value : sweep.values) value *= *factor;
      return;
    }
    refuse(fmt::format("the columns {} and {} have different units, and cannot be averaged. {}",
                       first.title, sweep.title,
                       factor ? "To convert them, give --table-columns sweeps"
                              : "Choose the sweeps with --columns"));
  }

  std::vector<TableChannel> sorted_;
};

void warn_of_no_number(LabelledTable& read, std::size_t column) {
  read.warn(fmt::format("the column {} holds no number, and is left out",
                        column_title(read.table, column)));
}

const std::vector<double>& rising_times(const NumberTable& table, std::size_t time) {
  const std::vector<double>& times = table.complete_numbers(time);
  for (std::size_t row = 1; row < times.size(); ++row) {
    if (times[row] <= times[row - 1]) table.refuse(row, "time must rise from row to row");
  }
  return times;
}

TableSweep take_sweep(NumberTable& table, std::size_t column) {
  table.numbers(column);
  return {table, column, whole_sweep(table, column, std::move(table.columns[column].values))};
}

// pandas heads an array's columns with 0, 1, 2, which looks like a row.
void drop_counting_header(LabelledTable& read) {
  const NumberTable& table = read.table;
  if (table.has_header() || table.lines.size() < 3) return;
  const AxisRow row = axis_in_row(read, 0);
  const std::vector<double>& first = table.columns[0].values;
  if (row.first > 1 || row.values.size() < 2 || row.values[0] != 0 ||
      !counts_rows({.values = row.values}) || first[0] < first[1] ||
      !rises(std::span(first).subspan(1))) {
    return;
  }
  std::vector<std::size_t> rows(table.lines.size() - 1);
  std::iota(rows.begin(), rows.end(), 1);
  keep_rows(read, rows);
}

// Where the times run along the first row, and each other row is a sweep.
void put_times_in_a_column(LabelledTable& read) {
  const NumberTable& table = read.table;
  if (table.has_header()) {
    const AxisRow axis = axis_in_header(table);
    if (axis.first != 1 || axis.values.size() < 2 || has_number(table.columns[0]) ||
        !rises(axis.values) || !names_time(table.columns[0]) ||
        table.columns[0].first_text.find(':') != std::string::npos ||
        (axis.values.size() <= table.lines.size() && counts_rows({.values = axis.values}) &&
         axis.values[0] == 1)) {
      return;
    }
    turn_rows_to_columns(read, axis);
    return;
  }
  const AxisRow axis = axis_in_row(read, 0);
  if (table.lines.size() < 2 ||
      axis.values.size() < std::max(kFewestTimesInARow, table.lines.size() + 1) ||
      even_step(axis.values) == 0 ||
      (table.lines.size() > 2 && axis.first == 0 && even_step(table.columns[0].values) > 0) ||
      (table.lines.size() > 3 && even_step(std::span(table.columns[0].values).subspan(1)) > 0 &&
       axis.first == 0)) {
    return;
  }
  turn_rows_to_columns(read, axis);
  read.table.columns[0].header = "time";
  read.warn(
      "the first row is taken as the times, and each other row as a sweep. If not, give "
      "--time-column");
}

// "2-5", a header, or a column's number.
std::vector<std::size_t> chosen_columns(const NumberTable& table,
                                        const std::vector<std::string>& wanted) {
  std::vector<std::size_t> columns;
  for (const std::string& each : wanted) {
    const std::size_t dash = find_column(table, each) ? each.npos : each.find('-');
    const std::size_t first = named_column(table, each.substr(0, dash));
    const std::size_t last = dash == each.npos ? first : named_column(table, each.substr(dash + 1));
    for (std::size_t i = std::min(first, last); i <= std::max(first, last); ++i)
      columns.push_back(i);
  }
  std::ranges::sort(columns);
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
  return columns;
}

// Programs that write a column of time beside each sweep may not give them all the same.
void check_other_clock(LabelledTable& read, std::size_t time, std::size_t other) {
  const NumberTable& table = read.table;
  const std::vector<double>& times = table.columns[time].values;
  std::vector<double> others = table.columns[other].values;
  std::erase_if(others, [](double value) { return std::isnan(value); });
  if (std::ranges::equal(others, std::span(times).first(others.size()))) return;
  if (others.size() < 2 || !rises(others) || !rises(times)) {
    read.warn(fmt::format("{} is another time, and is left out", column_title(table, other)));
    return;
  }
  const Heading first(table.columns[time].header, Sought::kTime);
  const Heading second(table.columns[other].header, Sought::kTime);
  const double factor = first.unit && second.unit ? second.unit->in(*first.unit).value_or(1) : 1;
  const double span = times[others.size() - 1] - times[0];
  const double slack = span / static_cast<double>(4 * others.size());
  const bool has_same_steps = std::abs((others.back() - others[0]) * factor - span) <= slack;
  if (has_same_steps && std::abs(others[0] * factor - times[0]) <= slack) return;
  // A clock of the whole experiment stands beside the sweep's, and has no sweep of its own.
  const bool has_own_sweep = other > time + 1 && other + 1 < table.columns.size();
  if (has_own_sweep && !(has_same_steps && others[0] * factor > times.back())) {
    read.refuse(
        fmt::format("the columns {} and {} hold different times. Choose one with --time-column, "
                    "and its sweeps with --columns: {}",
                    time + 1, other + 1, column_choices(table)));
  }
  read.warn(fmt::format("the times in column {} differ from those in column {}, which are taken",
                        other + 1, time + 1));
}

struct ColumnRoles {
  std::vector<std::size_t> values;
  std::vector<std::size_t> labels;
};

ColumnRoles find_roles(LabelledTable& read, std::size_t time, const ReadingOptions& options) {
  const NumberTable& table = read.table;
  ColumnRoles roles{.values = chosen_columns(table, options.chosen_columns)};
  if (std::ranges::binary_search(roles.values, time)) {
    read.refuse(fmt::format("--columns names {}, which is the time", column_title(table, time)));
  }
  const bool are_chosen = !roles.values.empty();
  const bool is_one_sweep =
      options.columns == TableColumns::kChannels && rises(table.columns[time].values);
  for (std::size_t i = 0; i < table.columns.size(); ++i) {
    const NumberColumn& column = table.columns[i];
    if (i == time || (are_chosen && std::ranges::binary_search(roles.values, i))) continue;
    if (is_row_numbers(table, i) || (i < time && column.values.size() > 2 && counts_rows(column) &&
                                     unit_in_name(column.header).empty())) {
      if (!are_chosen)
        read.warn(fmt::format("{} numbers the rows, and is left out", column_title(table, i)));
    } else if ((table.columns.size() > 2 && !is_one_sweep && is_label_column(read, i, time)) ||
               (are_chosen && i < time && column.header.empty() &&
                !rises(table.columns[time].values))) {
      roles.labels.push_back(i);
    } else if (are_chosen) {
      continue;
    } else if (names_spread(column) &&
               std::ranges::any_of(column.values, [](double value) { return std::isnan(value); })) {
      // There is none where only one sweep has a sample.
      if (has_number(column))
        read.warn(fmt::format("{} is a summary of sweeps, and is left out", column.header));
    } else if (!has_number(column)) {
      if (holds_misspelt_numbers(column)) table.numbers(i);
      warn_of_no_number(read, i);
    } else if (names_time(column)) {
      check_other_clock(read, time, i);
    } else {
      roles.values.push_back(i);
    }
  }
  return roles;
}

TableSweeps find_sweeps(LabelledTable& read, std::size_t time, const ReadingOptions& options) {
  NumberTable& table = read.table;
  ColumnRoles roles = find_roles(read, time, options);
  const auto counts_sweeps = [&](std::size_t i) {
    const NumberColumn& column = table.columns[i];
    return has_number(column) ||
           std::ranges::any_of(Heading(column.header, Sought::kResponse).words, is_word_for_sweep);
  };
  if (!rises(table.complete_numbers(time)) || std::ranges::any_of(roles.labels, counts_sweeps)) {
    return gather_sweeps(read, time, std::move(roles.labels), std::move(roles.values), options);
  }
  for (const std::size_t column : roles.labels) {
    if (table.columns[column].key() != "unit" && options.chosen_columns.empty())
      warn_of_no_number(read, column);
  }
  TableSweeps found;
  found.times[""] = table.columns[time].values;
  for (const std::size_t column : roles.values) {
    if (!has_number(table.columns[column])) table.complete_numbers(column);
    found.sweeps.push_back(take_sweep(table, column));
  }
  return found;
}

// One for each name.
template <class Name>
std::vector<TableChannel> channels_by(std::vector<TableSweep> sweeps, Name name_of) {
  std::vector<TableChannel> channels;
  std::map<std::string, std::size_t> places;
  for (TableSweep& sweep : sweeps) {
    const std::string name = name_of(sweep);
    const auto [place, is_new] = places.emplace(name, channels.size());
    if (is_new) channels.push_back({name});
    channels[place->second].sweeps.push_back(std::move(sweep));
  }
  return channels;
}

std::vector<TableChannel> channel_for_each_column(std::vector<TableSweep> sweeps) {
  std::map<std::string, std::size_t> first_columns;
  return channels_by(std::move(sweeps), [&](const TableSweep& sweep) {
    const bool is_repeated =
        first_columns.emplace(sweep.title, sweep.column).first->second != sweep.column;
    return fmt::format("{}{}{}",
                       is_repeated ? fmt::format("column {}", sweep.column + 1) : sweep.title,
                       sweep.condition.empty() ? "" : " ", sweep.condition);
  });
}

}  // namespace

std::unique_ptr<Recording> recording_from_columns(NumberTable table,
                                                  const std::vector<std::string>& channel_names,
                                                  std::optional<double> time_unit_s) {
  LabelledTable read{.table = std::move(table)};
  const double units_a_second = time_units_a_second(read, 0, time_unit_s);
  TimesOfConditions times;
  times[""] = rising_times(read.table, 0);
  std::vector<TableSweep> sweeps;
  for (std::size_t i = 1; i < read.table.columns.size(); ++i) {
    if (has_number(read.table.columns[i])) {
      sweeps.push_back(take_sweep(read.table, i));
    } else {
      warn_of_no_number(read, i);
    }
  }
  const auto name_of = [&](const TableSweep& sweep) { return channel_names.at(sweep.column); };
  return std::make_unique<TableRecording>(read, std::move(times), units_a_second,
                                          channels_by(std::move(sweeps), name_of), true);
}

std::unique_ptr<Recording> recording_from_table(LabelledTable read, const ReadingOptions& options) {
  if (options.time_column.empty()) put_times_in_a_column(read);
  drop_counting_header(read);
  const std::size_t time = time_column(read, options);
  const double units_a_second = time_units_a_second(read, time, options.time_unit_s);
  TableSweeps found = find_sweeps(read, time, options);
  if (found.sweeps.empty()) read.refuse("there is no sweep");
  if (const std::optional<std::string> unit = sole_label(read, "unit")) {
    for (TableSweep& sweep : found.sweeps) sweep.adopt_unit(*unit);
  }
  const bool are_chosen = !options.chosen_columns.empty();
  std::vector<TableChannel> channels;
  if (options.columns == TableColumns::kChannels) {
    channels = channel_for_each_column(std::move(found.sweeps));
  } else {
    if (!are_chosen) leave_out_summaries(read, found.sweeps);
    for (TableSweep& sweep : found.sweeps) {
      // The user has said that these columns are sweeps, whatever they are called.
      if (are_chosen && sweep.title == column_title(read.table, sweep.column))
        sweep.heading.words.clear();
      sweep.is_repeat = sweep.is_repeat || are_chosen;
    }
    channels = sort_into_channels(read, std::move(found.sweeps), options);
  }
  return std::make_unique<TableRecording>(read, std::move(found.times), units_a_second,
                                          std::move(channels),
                                          options.columns == TableColumns::kSweeps);
}

}  // namespace photorig
