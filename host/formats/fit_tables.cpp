#include "host/formats/fit_tables.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/chosen_fits.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// A further input's tables have its name for an `ending`, as its other results do.
void write_tables(ExportWriter& writer, TableCell experiment, const std::string& kind,
                  const FitResult& result, const std::string& prefix, const std::string& ending) {
  const TableSpec fits = {
      "fits" + ending,
      {"experiment", "fit", "name", "value", "se", "ci95_low", "ci95_high", "text"}};
  for (const Estimate& each : result.estimates) {
    const std::optional<double> half = each.half_interval();
    writer.row(fits, {experiment,
                      kind,
                      each.key(),
                      each.value,
                      each.se,
                      half ? TableCell(each.value - *half) : TableCell(),
                      half ? TableCell(each.value + *half) : TableCell(),
                      {}});
  }
  for (const auto& [name, text] : result.labels)
    writer.row(fits, {experiment, kind, name, {}, {}, {}, {}, text});
  for (const std::string& text : result.warnings)
    writer.row(fits, {experiment, kind, "warning", {}, {}, {}, {}, text});
  for (const FitTable& table : result.tables) {
    const TableSpec spec = {fmt::format("{}{}_{}{}", prefix, kind, table.name, ending),
                            table.columns};
    writer.begin_table(spec);
    for (const std::vector<double>& row : table.rows)
      writer.write(spec, std::vector<TableCell>(row.begin(), row.end()));
  }
}

std::vector<std::string> write_chosen(ExportWriter& writer, AnalysedSession& session,
                                      const FitChoice& choice) {
  const std::vector<double> criteria = session.setup(choice.experiment).criteria;
  FitResult result;
  try {
    if (!choice.input.empty()) session.use_input(choice.input);
    result = fit_kind(choice.kind).from_session(session, {choice.experiment}, choice.options);
  } catch (const InputError& error) {
    result.warnings.emplace_back(error.what());
  }
  // A fit's own criteria are not for what follows it.
  session.use_criteria(criteria);
  if (!choice.options.empty()) result.labels["options"] = choice.options_text();
  write_tables(writer, choice.experiment, choice.kind, result,
               fmt::format("fit_{}_", choice.experiment),
               choice.input.empty() ? "" : "_" + choice.input);
  for (std::string& text : result.warnings) text = fmt::format("fit {}: {}", choice.kind, text);
  return result.warnings;
}

}  // namespace

void write_fit(ExportWriter& writer, TableCell experiment, const std::string& kind,
               const FitResult& result, const std::string& prefix) {
  write_tables(writer, experiment, kind, result, prefix, "");
}

std::vector<std::string> write_response_fits(ExportWriter& writer, AnalysedSession& session,
                                             const AnalysisSetup& setup,
                                             std::span<const FitChoice> kept) {
  std::vector<std::string> warnings;
  for (const FitChoice& choice :
       chosen_fits(setup.number, "", fits_of(setup.experiment.settings), kept)) {
    std::ranges::move(write_chosen(writer, session, choice), std::back_inserter(warnings));
  }
  return warnings;
}

std::vector<std::string> write_further_fits(ExportWriter& writer, AnalysedSession& session,
                                            std::span<const FitChoice> kept) {
  std::vector<std::string> warnings;
  for (const ExperimentSummary& each : session.summary().experiments) {
    for (const FitChoice& choice : kept) {
      if (choice.experiment != each.number || choice.input.empty()) continue;
      for (const std::string& text : write_chosen(writer, session, choice)) {
        warnings.push_back(
            fmt::format("experiment {}: input {}: {}", each.number, choice.input, text));
      }
    }
  }
  return warnings;
}

}  // namespace photorig
