#include "host/import/fit_table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/import/curve_table.h"
#include "host/import/heading.h"
#include "host/import/sweep_table.h"
#include "host/import/table_time.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kMaxValues = 100'000'000;
// A fit takes up to a kilobyte of memory for each.
constexpr std::size_t kMaxRows = 2'000'000;

struct FitUnit {
  std::string name;
  double factor;
};

std::optional<FitUnit> find_fit_unit(const std::string& unit) {
  for (const char* name : {"nA", "mV"}) {
    if (const std::optional<double> factor = conversion_factor(unit, name))
      return FitUnit{name, *factor};
  }
  return std::nullopt;
}

// A table without units is in nA, as `fit bumps` has it.
FitUnit fit_unit(const ChosenSweeps& sweeps) {
  if (const auto unit = find_fit_unit(sweeps.unit().empty() ? "nA" : sweeps.unit())) return *unit;
  throw InputError(
      fmt::format("{}: this fit needs a current or a voltage, but the channel is in {}",
                  sweeps.name(), sweeps.unit()));
}

// None if the table has another number of columns.
std::vector<std::string> usual_headers(const FitLayout& layout, std::size_t columns) {
  for (const std::vector<std::string>& headers : layout.usual_headers) {
    if (headers.size() == columns) return headers;
  }
  return {};
}

void check_size(const std::string& name, std::size_t rows, std::size_t columns,
                const char* advice) {
  if (rows <= kMaxRows && rows * columns <= kMaxValues) return;
  throw InputError(fmt::format("{}: a fit takes at most {} rows and {} values. {}", name, kMaxRows,
                               kMaxValues, advice));
}

NumberTable with_times(const ChosenSweeps& sweeps, std::size_t columns) {
  check_size(sweeps.name(), sweeps.length(), columns, "Use --select or --sweep-ms");
  NumberTable table{.name = sweeps.name(), .columns = {{.header = "time_s"}}};
  for (std::size_t i = 0; i < sweeps.length(); ++i) {
    table.columns[0].values.push_back(sweeps.time_s(i));
    table.lines.push_back(static_cast<int>(i + 1));
  }
  return table;
}

// An infinite sample becomes an empty cell, which the fits refuse.
double cell(double value) { return std::isfinite(value) ? value : std::nan(""); }

void convert(NumberColumn& column, const FitUnit& unit, std::string_view name) {
  for (double& value : column.values) value *= unit.factor;
  column.header = fmt::format("{} ({})", name, unit.name);
}

void prepare_sweeps(LabelledTable& read) {
  ReadingOptions options;
  if (!read.table.has_header()) {
    read.warn(
        "the table has no header, so its columns are taken as time_s and sweeps in nA. --time-unit "
        "gives another unit of time");
    options.time_unit_s = 1;
  }
  for (NumberColumn& column : read.table.columns) {
    const std::optional<FitUnit> unit = find_fit_unit(unit_in_name(column.header));
    if (!unit || unit->factor == 1) continue;
    convert(column, *unit,
            fmt::format("{}", fmt::join(Heading(column.header, Sought::kResponse).words, " ")));
  }
  std::vector<int> lines = read.table.lines;
  std::unique_ptr<Recording> recording = recording_from_table(std::move(read), options);
  if (std::string& unit = recording->channels[0].unit; !unit.empty() && !find_fit_unit(unit)) {
    recording->warnings.push_back(
        fmt::format("{}: the sweeps are in {}, which the results call nA", recording->name, unit));
    unit.clear();
  }
  const ChosenSweeps sweeps(std::move(recording), {});
  read = {.table = table_of_sweeps(sweeps), .warnings = sweeps.warnings()};
  if (lines.size() == read.table.lines.size()) read.table.lines = std::move(lines);
}

void prepare_time_and_response(LabelledTable& read, const FitLayout& layout) {
  const std::optional<std::size_t> time = find_time_column(read.table);
  if (time && layout.has_times) {
    NumberColumn& column = read.table.columns[*time];
    if (const Heading heading(column.header, Sought::kTime);
        heading.unit && !heading.is_qualified) {
      const double units_a_second = time_units_a_second(read, *time, {});
      for (double& value : column.values) value /= units_a_second;
      column.header = "time_s";
    }
  }
  for (NumberColumn& column : read.table.columns) {
    const std::optional<FitUnit> unit = find_fit_unit(unit_in_name(column.header));
    if (!unit ||
        Heading(column.header, Sought::kResponse).words != std::vector<std::string>{"response"})
      continue;
    if (layout.converts_response) {
      convert(column, *unit, "response");
    } else {
      column.header = "response";
    }
  }
}

}  // namespace

void prepare_for_fit(LabelledTable& read, const FitLayout& layout) {
  NumberTable& table = read.table;
  check_size(table.name, table.lines.size(), table.columns.size(), "Average or thin the table");
  if (layout.table == FitLayout::Holds::kSweeps) {
    prepare_sweeps(read);
    return;
  }
  if (layout.table == FitLayout::Holds::kSpectrum) {
    put_wavelengths_in_a_column(read);
    return;
  }
  prepare_time_and_response(read, layout);
  const std::vector<std::string> headers = usual_headers(layout, table.columns.size());
  const bool is_named = std::ranges::all_of(headers, [&](const std::string& key) {
    return std::ranges::count(table.columns, key, &NumberColumn::key) > 0;
  });
  // A comment that does not name the fit's columns was a remark.
  if (is_named || (table.has_header() && !read.header_is_comment)) return;
  for (std::size_t i = 0; i < headers.size(); ++i) table.columns[i].header = headers[i];
  read.warn(
      fmt::format("the table has no header, so its columns are taken as {}", table.headers()));
}

NumberTable table_of_sweeps(const ChosenSweeps& sweeps) {
  const FitUnit unit = fit_unit(sweeps);
  NumberTable table = with_times(sweeps, sweeps.cuts().size());
  for (const Cut& cut : sweeps.cuts()) {
    table.columns.push_back({.header = fmt::format("sweep{}_{}", cut.number, unit.name)});
  }
  sweeps.each_row([&](std::size_t, std::span<const double> values) {
    for (std::size_t i = 0; i < values.size(); ++i) {
      table.columns[i + 1].values.push_back(cell(values[i] * unit.factor));
    }
  });
  return table;
}

NumberTable table_of_mean(const ChosenSweeps& sweeps) {
  const FitUnit unit = fit_unit(sweeps);
  NumberTable table = with_times(sweeps, 1);
  table.columns.push_back({.header = "response_" + unit.name});
  sweeps.average([&](std::size_t, const Moments& moments) {
    table.columns[1].values.push_back(cell(moments.mean * unit.factor));
  });
  return table;
}

}  // namespace photorig
