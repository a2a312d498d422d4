#include "host/results/tables.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

namespace photorig::display {
namespace {

// Sorts an empty cell after all numbers, and like any other empty one.
double orderly(double value) { return std::isnan(value) ? HUGE_VAL : value; }

}  // namespace

Table::Table(TableSpec spec) : spec_(std::move(spec)), columns_(spec_.columns.size()) {}

void Table::add(std::span<const TableCell> cells) {
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    Column& column = columns_[i];
    double& value = column.values.emplace_back(NAN);
    if (i >= cells.size()) continue;
    if (const auto* number = get_if<double>(&cells[i].value)) value = *number;
    if (const auto* count = get_if<std::int64_t>(&cells[i].value)) {
      value = static_cast<double>(*count);
    }
    if (const auto* word = get_if<std::string_view>(&cells[i].value)) {
      const auto found = std::ranges::find(column.words, *word);
      value = static_cast<double>(found - column.words.begin());
      if (found == column.words.end()) column.words.emplace_back(*word);
    }
  }
  ++size_;
}

std::optional<std::size_t> Table::index(std::string_view column) const {
  const auto found = std::ranges::find(spec_.columns, column);
  if (found == spec_.columns.end()) return std::nullopt;
  return static_cast<std::size_t>(found - spec_.columns.begin());
}

double Table::number(std::size_t row, std::string_view column) const {
  const std::optional<std::size_t> i = index(column);
  return i && columns_[*i].words.empty() ? columns_[*i].values.at(row) : NAN;
}

std::string Table::text(std::size_t row, std::string_view column) const {
  const std::optional<std::size_t> i = index(column);
  if (!i || columns_[*i].words.empty()) return {};
  const double place = columns_[*i].values.at(row);
  return std::isnan(place) ? std::string() : columns_[*i].words[static_cast<std::size_t>(place)];
}

std::vector<double> Table::numbers(std::string_view column) const {
  const std::optional<std::size_t> i = index(column);
  return i && columns_[*i].words.empty() ? columns_[*i].values : std::vector<double>(size_, NAN);
}

Table Table::with_rows(const std::vector<std::size_t>& rows) const {
  Table part(spec_);
  part.size_ = rows.size();
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    part.columns_[i].words = columns_[i].words;
    part.columns_[i].values.reserve(rows.size());
    for (const std::size_t row : rows) part.columns_[i].values.push_back(columns_[i].values[row]);
  }
  return part;
}

std::vector<Table> Table::groups(const std::vector<std::string>& columns) const {
  std::map<std::vector<double>, std::size_t> places;
  std::vector<std::vector<std::size_t>> members;
  for (std::size_t row = 0; row < size_; ++row) {
    std::vector<double> key;
    for (const std::string& column : columns) {
      if (const auto i = index(column)) key.push_back(orderly(columns_[*i].values[row]));
    }
    const auto [place, is_new] = places.emplace(std::move(key), members.size());
    if (is_new) members.emplace_back();
    members[place->second].push_back(row);
  }
  std::vector<Table> tables;
  tables.reserve(members.size());
  for (const std::vector<std::size_t>& rows : members) tables.push_back(with_rows(rows));
  return tables;
}

Table Table::where(std::string_view column, double value) const {
  const std::vector<double> values = numbers(column);
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < size_; ++row) {
    if (values[row] == value) rows.push_back(row);
  }
  return with_rows(rows);
}

Table Table::where(std::string_view column, std::string_view word) const {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < size_; ++row) {
    if (text(row, column) == word) rows.push_back(row);
  }
  return with_rows(rows);
}

Table Table::sorted_by(std::string_view column) const {
  const std::vector<double> values = numbers(column);
  std::vector<std::size_t> rows(size_);
  std::iota(rows.begin(), rows.end(), 0);
  std::ranges::stable_sort(rows, {}, [&](std::size_t row) { return orderly(values[row]); });
  return with_rows(rows);
}

void Tables::write(const TableSpec& table, std::span<const TableCell> cells) {
  const auto found = std::ranges::find_if(
      tables_, [&](const Table& each) { return each.spec().name == table.name; });
  (found != tables_.end() ? *found : tables_.emplace_back(table)).add(cells);
}

void Tables::add(std::string name, Table table) {
  tables_.emplace_back(std::move(table)).spec_.name = std::move(name);
}

const Table& Tables::operator[](std::string_view name) const {
  static const Table none;
  const auto found =
      std::ranges::find_if(tables_, [&](const Table& each) { return each.spec().name == name; });
  return found != tables_.end() ? *found : none;
}

}  // namespace photorig::display
