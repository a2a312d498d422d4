#include "host/import/long_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/import/table_time.h"

namespace photorig {
namespace {

using Rows = std::vector<std::size_t>;

constexpr std::size_t kMaxLongSweeps = 100'000;
constexpr std::size_t kMaxLabelsTried = 16;

enum class LabelRole { kSweep, kCondition, kOther };

bool is_gap(double value) { return std::isnan(value); }

LabelRole role_of(const NumberColumn& column) {
  const Heading heading(column.header, Sought::kResponse);
  if (heading.unit || heading.words.empty()) return LabelRole::kOther;
  std::vector<std::string> words = heading.words;
  std::erase_if(words, [](const std::string& word) {
    return std::string_view(" number no nr num id index idx ").find(" " + word + " ") !=
           std::string_view::npos;
  });
  if (words.empty() || (words.size() == 1 && is_word_for_sweep(words[0]))) return LabelRole::kSweep;
  const bool is_condition = heading.has(
      {"channel", "chan", "ch", "eye", "cell", "condition", "experiment", "animal", "mouse",
       "subject", "group", "genotype", "treatment", "step", "intensity", "wavelength", "strength"});
  return is_condition && !heading.has_number() ? LabelRole::kCondition : LabelRole::kOther;
}

// A flat response holds still through a sweep too.
bool is_summary_or_sample(const NumberColumn& column) {
  const Heading heading(column.header, Sought::kResponse);
  return heading.has_number() || heading.has({"mean", "sd", "sem", "n", "response", "value"});
}

// A number for each row's label. A spreadsheet may label only a sweep's first row.
std::vector<double> codes_of(const LabelledTable& read, std::size_t column) {
  const ColumnLabels& labels = read.labels[column];
  std::vector<double> codes = read.table.columns[column].values;
  for (std::size_t row = 0; row < codes.size(); ++row) {
    if (!labels.names.empty())
      codes[row] = labels.at(row).empty() ? std::nan("") : static_cast<double>(labels.of_row[row]);
    if (is_gap(codes[row])) codes[row] = row == 0 ? -1 : codes[row - 1];
  }
  return codes;
}

std::size_t count_changes(const std::vector<double>& codes) {
  std::size_t changes = 0;
  for (std::size_t row = 1; row < codes.size(); ++row)
    changes += codes[row] != codes[row - 1] ? 1U : 0U;
  return changes;
}

// Whether it changes only where the time starts again.
bool is_steady_in_sweeps(const std::vector<double>& codes, const std::vector<double>& times) {
  for (std::size_t row = 1; row < codes.size(); ++row) {
    if (codes[row] != codes[row - 1] && times[row] > times[row - 1]) return false;
  }
  return 2 * (count_changes(codes) + 1) <= codes.size();
}

std::string label_at(const LabelledTable& read, std::size_t column, std::size_t row) {
  if (!read.labels[column].names.empty()) return read.labels[column].at(row);
  const double number = read.table.columns[column].values[row];
  return is_gap(number) ? "" : fmt::format("{}", number);
}

class Gathering {
 public:
  Gathering(LabelledTable& read, std::size_t time)
      : read_(read), times_(read.table.complete_numbers(time)), groups_(1) {
    groups_[0].resize(times_.size());
    for (std::size_t row = 0; row < times_.size(); ++row) groups_[0][row] = row;
  }

  const std::vector<Rows>& groups() const { return groups_; }

  // The first row whose time is not after the last of its sweep.
  std::optional<std::size_t> step_back() const {
    for (const Rows& rows : groups_) {
      for (std::size_t i = 1; i < rows.size(); ++i) {
        if (times_[rows[i]] <= times_[rows[i - 1]]) return rows[i];
      }
    }
    return std::nullopt;
  }

  // Returns whether any sweep was split.
  bool split_by(const std::vector<double>& codes) {
    std::vector<Rows> parts;
    for (const Rows& rows : groups_) {
      std::map<double, std::size_t> places;
      for (const std::size_t row : rows) {
        const auto [place, is_new] = places.try_emplace(codes[row], parts.size());
        if (is_new) parts.emplace_back();
        parts[place->second].push_back(row);
      }
      if (parts.size() > kMaxLongSweeps)
        read_.refuse(fmt::format("a long table may have {} sweeps", kMaxLongSweeps));
    }
    std::ranges::sort(parts, {}, [](const Rows& rows) { return rows[0]; });
    const bool has_split = parts.size() > groups_.size();
    groups_ = std::move(parts);
    return has_split;
  }

  void split_where_time_starts_again() {
    std::vector<double> codes(times_.size());
    for (const Rows& rows : groups_) {
      for (std::size_t i = 1; i < rows.size(); ++i) {
        codes[rows[i]] =
            codes[rows[i - 1]] +
            (times_[rows[i]] <= times_[rows[i - 1]] && times_[rows[i]] == times_[rows[0]] ? 1 : 0);
      }
    }
    split_by(codes);
  }

  [[noreturn]] void refuse_step_back(std::size_t row) const {
    const bool starts_again = row > 1 && times_[row] == times_[0] && times_[row - 1] > times_[0];
    read_.table.refuse(
        row, fmt::format("time must rise from row to row{}",
                         starts_again ? ". If a new sweep starts here, give --table-columns sweeps"
                         : read_.table.has_header() && find_time_column(read_.table)
                             ? ""
                             : ". If another column is the time, name it with --time-column"));
  }

  // Sweeps must have the same times, or the same steps where the clock runs on through them.
  std::vector<double> common_times(const std::vector<Rows>& sweeps) {
    const Rows& longest =
        *std::ranges::max_element(sweeps, {}, [](const Rows& rows) { return rows.size(); });
    const Rows& first = sweeps.front();
    const bool runs_on = sweeps.size() > 1 &&
                         std::ranges::adjacent_find(sweeps, [&](const Rows& one, const Rows& next) {
                           return times_[next.front()] <= times_[one.back()];
                         }) == sweeps.end();
    const auto shift = [&](const Rows& rows) {
      return runs_on ? times_[rows[0]] - times_[first[0]] : 0;
    };
    std::vector<double> common;
    common.reserve(longest.size());
    for (const std::size_t row : longest) common.push_back(times_[row] - shift(longest));
    const double slack = (common.back() - common.front()) / static_cast<double>(4 * common.size());
    for (const Rows& rows : sweeps) {
      for (std::size_t i = 0; i < rows.size(); ++i) {
        if (std::abs(times_[rows[i]] - shift(rows) - common[i]) <= slack) continue;
        read_.table.refuse(
            rows[i],
            fmt::format(
                "this sweep has the time {} where another has {}, so they cannot be averaged",
                times_[rows[i]] - shift(rows), common[i]));
      }
    }
    if (runs_on && !has_warned_)
      read_.warn("time runs on through the sweeps, so they are lined up at their first rows");
    has_warned_ = has_warned_ || runs_on;
    return common;
  }

 private:
  LabelledTable& read_;
  const std::vector<double>& times_;
  std::vector<Rows> groups_;
  bool has_warned_ = false;
};

// The columns that told sweeps apart, by what their labels mean.
struct SweepKeys {
  bool counts_sweeps = false;
  std::vector<std::size_t> conditions;
  std::optional<std::size_t> titles;  // as pandas' melt() leaves the old headers
};

SweepKeys split_into_sweeps(LabelledTable& read, Gathering& gathering,
                            const std::vector<std::size_t>& labels) {
  SweepKeys keys;
  std::vector<std::size_t> others;
  for (const std::size_t column : labels) {
    const LabelRole role = role_of(read.table.columns[column]);
    if (role == LabelRole::kOther) {
      others.push_back(column);
      continue;
    }
    const std::vector<double> codes = codes_of(read, column);
    gathering.split_by(codes);
    keys.counts_sweeps = keys.counts_sweeps || role == LabelRole::kSweep;
    if (role == LabelRole::kCondition && count_changes(codes) > 0)
      keys.conditions.push_back(column);
  }
  std::vector<std::string> unused;
  for (const std::size_t column : others) {
    const bool is_text = !read.labels[column].names.empty();
    const std::vector<double> codes = codes_of(read, column);
    if (!gathering.step_back() || !gathering.split_by(codes)) {
      if (count_changes(codes) > 0) unused.push_back(column_title(read.table, column));
    } else if (is_text && !keys.titles) {
      keys.titles = column;
    } else if (read.table.columns[column].header.empty() && !keys.counts_sweeps) {
      keys.counts_sweeps = true;
    } else {
      keys.conditions.push_back(column);
    }
  }
  if (!unused.empty()) read.warn(fmt::format("left out as labels: {}", short_list(unused)));
  return keys;
}

}  // namespace

std::vector<double> whole_sweep(const NumberTable& table, std::size_t column,
                                std::vector<double> values, std::span<const std::size_t> rows) {
  const auto end = std::ranges::find_if(values, is_gap);
  const auto length = static_cast<std::size_t>(end - values.begin());
  if (!std::all_of(end, values.end(), is_gap)) {
    const std::string& header = table.columns[column].header;
    table.refuse(rows.empty() ? length : rows[length],
                 fmt::format("column {} has no value",
                             header.empty() ? std::to_string(column + 1) : header));
  }
  values.resize(length);
  return values;
}

bool holds_misspelt_numbers(const NumberColumn& column) {
  const std::string& text = column.first_text;
  const std::size_t digit = text.find_first_of("0123456789");
  if (digit == text.npos) return false;
  const Heading as_header(text, Sought::kResponse);
  return Heading(column.header, Sought::kResponse).unit ||
         (as_header.unit && as_header.names().empty()) ||
         ((text.ends_with('-') || text.ends_with(')')) &&
          text.find_first_not_of("0123456789.,-()") == text.npos);
}

bool is_label_column(const LabelledTable& read, std::size_t column, std::size_t time) {
  const NumberColumn& cells = read.table.columns[column];
  if (!has_number(cells))
    return !read.labels[column].names.empty() && !holds_misspelt_numbers(cells);
  const LabelRole role = role_of(cells);
  if (role == LabelRole::kOther) return false;
  const auto is_namesake = [&](const NumberColumn& other) {
    return &other != &cells && other.header == cells.header;
  };
  if (std::ranges::any_of(read.table.columns, is_namesake)) return false;
  const std::vector<double>& times = read.table.columns[time].values;
  std::vector<double> codes = codes_of(read, column);
  if (is_steady_in_sweeps(codes, times)) return true;
  // A sweep's number also changes where the clock runs on, and with each row where the rows are
  // sorted by time.
  const bool is_sorted_by_time = !rises(times) && std::ranges::is_sorted(times);
  const bool counts =
      role == LabelRole::kSweep && (!rises(times) || std::ranges::is_sorted(codes)) &&
      std::ranges::all_of(codes, [](double code) { return code == std::floor(code); });
  std::ranges::sort(codes);
  return (counts || is_sorted_by_time) && 2 * (count_changes(codes) + 1) <= codes.size();
}

TableSweeps gather_sweeps(LabelledTable& read, std::size_t time, std::vector<std::size_t> labels,
                          std::vector<std::size_t> values, const ReadingOptions& options) {
  const NumberTable& table = read.table;
  Gathering gathering(read, time);
  // Numbers without a unit that hold still through each sweep label it, if any others are left.
  const bool seeks_labels = options.chosen_columns.empty() && gathering.step_back();
  for (std::size_t i = 0; seeks_labels && i < values.size() && values.size() > 1;) {
    const NumberColumn& column = table.columns[values[i]];
    if (labels.size() < kMaxLabelsTried && !Heading(column.header, Sought::kResponse).unit &&
        !column.first_text_row &&
        is_steady_in_sweeps(codes_of(read, values[i]), table.columns[time].values) &&
        (values[i] < time || !is_summary_or_sample(column))) {
      labels.push_back(values[i]);
      values.erase(values.begin() + static_cast<std::ptrdiff_t>(i));
    } else {
      ++i;
    }
  }
  std::optional<std::size_t> units;
  std::erase_if(labels, [&](std::size_t column) {
    if (table.columns[column].key() == "unit") units = column;
    return units == column;
  });
  labels.resize(std::min(labels.size(), kMaxLabelsTried));
  SweepKeys keys = split_into_sweeps(read, gathering, labels);
  if (gathering.step_back() && options.columns == TableColumns::kSweeps) {
    gathering.split_where_time_starts_again();
    keys.counts_sweeps = true;
  }
  if (const std::optional<std::size_t> row = gathering.step_back())
    gathering.refuse_step_back(*row);

  TableSweeps gathered;
  std::map<std::string, std::vector<Rows>> of_conditions;
  for (const Rows& rows : gathering.groups()) {
    std::vector<std::string> condition;
    condition.reserve(keys.conditions.size());
    for (const std::size_t key : keys.conditions) {
      condition.push_back(
          fmt::format("{} {}", column_title(table, key), label_at(read, key, rows[0])));
    }
    const std::string name = fmt::format("{}", fmt::join(condition, " "));
    of_conditions[name].push_back(rows);
    for (const std::size_t column : values) {
      std::vector<double> samples;
      samples.reserve(rows.size());
      for (const std::size_t row : rows) samples.push_back(table.numbers(column)[row]);
      samples = whole_sweep(table, column, std::move(samples), rows);
      if (samples.empty()) continue;
      if (gathered.sweeps.size() == kMaxLongSweeps)
        read.refuse(fmt::format("a long table may have {} sweeps", kMaxLongSweeps));
      TableSweep& sweep = gathered.sweeps.emplace_back(table, column, std::move(samples));
      sweep.condition = name;
      if (units) sweep.adopt_unit(label_at(read, *units, rows[0]));
      if (keys.titles) {
        const std::string label = label_at(read, *keys.titles, rows[0]);
        sweep.title = values.size() == 1 ? label : fmt::format("{} {}", label, sweep.title);
        sweep.heading = Heading(sweep.title, Sought::kResponse);
        sweep.adopt_unit(unit_in_name(label));
      }
      sweep.is_repeat =
          keys.counts_sweeps || std::ranges::any_of(sweep.heading.words, is_word_for_sweep);
    }
  }
  for (const auto& [name, sweeps] : of_conditions)
    gathered.times[name] = gathering.common_times(sweeps);
  return gathered;
}

}  // namespace photorig
