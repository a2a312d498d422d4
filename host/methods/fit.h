// Models fitted to tables and sessions. Each has a folder in models/, and the methods whose results
// it can use name it in their records.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "host/methods/analysed_session.h"
#include "protocols/text/number_table.h"

namespace photorig {

// Reported as NAME_UNIT, with NAME_se_UNIT and NAME_ci95_UNIT.
struct Estimate {
  std::string name;
  std::string unit;  // empty for a pure number
  double value = 0;
  // None for a whole number that was searched for, or a figure that only describes the fit.
  std::optional<double> se;
  // Of the standard error; the 95% interval uses Student's t. None if it is well known.
  std::optional<double> degrees_of_freedom;

  std::string key(std::string_view infix = "") const;
  std::optional<double> half_interval() const;
};

// NaN is an empty cell.
struct FitTable {
  std::string name;  // every fit has "residuals"
  std::vector<std::string> columns;
  std::vector<std::vector<double>> rows;
};

struct FitResult {
  std::vector<Estimate> estimates;
  std::map<std::string, std::string> labels;  // such as "template"
  std::vector<FitTable> tables;
  // In plain words, where the model does not describe the data.
  std::vector<std::string> warnings;

  // By its key. Throws if there is none.
  const Estimate& at(std::string_view key) const;
};

// Flags of `photorig fit` that were given, such as {"--template", "stavenga"}.
using FitOptions = std::map<std::string, std::string>;

struct FitPresentation;

// Too few points, a flat trace or a value that is not finite is an InputError, never a number.
struct FitKind {
  std::string name;
  std::string summary;
  std::map<std::string, std::string> options;  // each takes a value; with its help
  FitResult (*from_table)(const NumberTable&, const FitOptions&);
  // Uses those of `experiments` that suit it.
  FitResult (*fit_session)(AnalysedSession&, const std::vector<int>& experiments,
                           const FitOptions&);
  FitPresentation (*present)() = nullptr;

  // That fit, with the warnings of the checks on its data.
  FitResult from_session(AnalysedSession& session, const std::vector<int>& experiments,
                         const FitOptions& given) const {
    return session.with_checks([&] { return fit_session(session, experiments, given); });
  }
};

const std::vector<FitKind>& fit_kinds();
// Throws InputError.
const FitKind& fit_kind(std::string_view name);

// One row of an experiment's results, by column.
struct ResultRow {
  std::map<std::string, std::variant<double, std::string>, std::less<>> cells;  // no empty ones

  bool has(std::string_view column) const { return cells.contains(column); }
  double number(std::string_view column) const;
  const std::string& text(std::string_view column) const;
};

std::vector<ResultRow> result_rows(const Analysis& analysis, const TableSpec& table);

}  // namespace photorig
