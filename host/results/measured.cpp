#include "host/results/measured.h"

#include <cmath>

#include "host/quality/summary.h"
#include "host/results/measures_table.h"
#include "host/results/wording.h"

namespace photorig::display {
namespace {

// A further input's name leads the text of its findings.
Table findings_of(const Table& quality, std::span<const Input> inputs, std::size_t chosen) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < quality.size(); ++row) {
    const std::string text = quality.text(row, "text");
    std::size_t owner = 0;
    for (std::size_t i = 1; i < inputs.size(); ++i) {
      if (text.starts_with("input " + inputs[i].name + ": ")) owner = i;
    }
    if (owner == chosen) rows.push_back(row);
  }
  return quality.with_rows(rows);
}

}  // namespace

std::string Input::label() const { return Quantity{name, unit}.label(); }

std::string Measured::condition(int number) const {
  if (number < 1 || number > std::ssize(conditions)) return {};
  return conditions[static_cast<std::size_t>(number - 1)];
}

std::string checks_line(const Table& quality) {
  std::vector<CheckRow> rows(quality.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    rows[i] = {quality.text(i, "check"), quality.text(i, "verdict"), {}, quality.text(i, "unit")};
    if (const double value = quality.number(i, "value"); !std::isnan(value)) rows[i].value = value;
  }
  return photorig::checks_line(rows);
}

Tables tables_of_input(const Tables& all, std::span<const Input> inputs, std::size_t chosen) {
  const std::string ending = chosen == 0 ? "" : "_" + inputs[chosen].name;
  Tables own;
  for (const Table& table : all.all()) {
    const std::string& name = table.spec().name;
    if (name == kAveragesTable.name || name == kMeasuresTable.name) {
      own.add(name, table.where("channel", static_cast<double>(inputs[chosen].channel)));
    } else if (name == kConditionsTable.name) {
      own.add(name, table);
    } else if (name == "quality") {
      own.add(name, findings_of(table, inputs, chosen));
    } else if (name.ends_with(ending)) {
      own.add(name.substr(0, name.size() - ending.size()), table);
    }
  }
  return own;
}

}  // namespace photorig::display
