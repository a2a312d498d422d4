#include "host/methods/fit.h"

#include <fmt/format.h>
#include <gsl/gsl_cdf.h>

#include <algorithm>

#include "protocols/errors.h"

namespace photorig {
namespace {

class RowCollector final : public TableWriter {
 public:
  explicit RowCollector(const TableSpec& wanted) : wanted_(wanted) {}

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    if (&table != &wanted_) return;
    ResultRow& row = rows.emplace_back();
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const auto& value = cells[i].value;
      if (const auto* number = get_if<double>(&value)) row.cells[table.columns[i]] = *number;
      if (const auto* count = get_if<std::int64_t>(&value)) {
        row.cells[table.columns[i]] = static_cast<double>(*count);
      }
      if (const auto* text = get_if<std::string_view>(&value)) {
        row.cells[table.columns[i]] = std::string(*text);
      }
    }
  }

  std::vector<ResultRow> rows;

 private:
  const TableSpec& wanted_;
};

const std::variant<double, std::string>& cell_of(const ResultRow& row, std::string_view column) {
  const auto found = row.cells.find(column);
  if (found == row.cells.end()) throw InputError(fmt::format("a result lacks its {}", column));
  return found->second;
}

std::vector<FitKind> make_kinds() {
  std::vector<FitKind> kinds;
  for (const Method& method : methods()) {
    for (const auto make : method.fits) {
      FitKind kind = make();
      if (std::ranges::count(kinds, kind.name, &FitKind::name) == 0)
        kinds.push_back(std::move(kind));
    }
  }
  return kinds;
}

}  // namespace

std::string Estimate::key(std::string_view infix) const {
  return fmt::format("{}{}{}{}", name, infix, unit.empty() ? "" : "_", unit);
}

std::optional<double> Estimate::half_interval() const {
  if (!se) return std::nullopt;
  return *se * (degrees_of_freedom ? gsl_cdf_tdist_Pinv(0.975, *degrees_of_freedom)
                                   : gsl_cdf_ugaussian_Pinv(0.975));
}

const Estimate& FitResult::at(std::string_view key) const {
  const auto found =
      std::ranges::find(estimates, key, [](const Estimate& each) { return each.key(); });
  if (found == estimates.end()) throw std::logic_error(fmt::format("no estimate {}", key));
  return *found;
}

const std::vector<FitKind>& fit_kinds() {
  static const std::vector<FitKind> kinds = make_kinds();
  return kinds;
}

const FitKind& fit_kind(std::string_view name) {
  std::vector<std::string> names;
  for (const FitKind& kind : fit_kinds()) {
    if (kind.name == name) return kind;
    names.push_back(kind.name);
  }
  throw InputError(
      fmt::format("there is no fit {}. The kinds are {}", name, fmt::join(names, ", ")));
}

double ResultRow::number(std::string_view column) const {
  return get<double>(cell_of(*this, column));
}

const std::string& ResultRow::text(std::string_view column) const {
  return get<std::string>(cell_of(*this, column));
}

std::vector<ResultRow> result_rows(const Analysis& analysis, const TableSpec& table) {
  RowCollector collector(table);
  analysis.write(collector, {});
  return std::move(collector.rows);
}

}  // namespace photorig
