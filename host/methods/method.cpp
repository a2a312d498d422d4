#include "host/methods/method.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "protocols/errors.h"
#include "host/methods/flash_ensemble/flash_ensemble.h"
#include "host/methods/multisine/multisine.h"

namespace photorig {
namespace {

std::vector<ExperimentKind> make_kinds() {
  std::vector<ExperimentKind> kinds = {spectral_scan_kind(), sine_kind(),       pulse_kind(),
                                       multisine_kind(),     flash_scan_kind(), find_peak_kind(),
                                       flash_ensemble_kind()};
  for (ExperimentKind& kind : kinds) {
    kind.fields.push_back(
        Field::text("fit", "Fits to run when the experiment ends, as in \"cascade\""));
    kind.fields.push_back(Field::choice("protocol", {kind.protocol}, kind.summary));
    kind.fields.push_back(
        Field::number("sample_rate_hz", 20, 50000, "Samples a second, if not the rig's"));
  }
  return kinds;
}

const ExperimentKind& kind_of(const Document& document) {
  std::vector<std::string> protocols;
  Fields all;
  for (const ExperimentKind& kind : experiment_kinds()) {
    if (kind.protocol == document.text("protocol")) return kind;
    protocols.push_back(kind.protocol);
    for (Field field : kind.fields) {
      field.is_required = false;
      all.push_back(std::move(field));
    }
  }
  // No kind fits, so checking the file refuses it: for a wrong protocol, a misspelt key, or none.
  const Field protocol = Field::choice("protocol", protocols,
                                       fmt::format("It is one of {}", fmt::join(protocols, ", ")))
                             .required();
  all.insert(all.begin(), protocol);
  const Settings checked(
      document.has("protocol") ? Document(document).extract("protocol") : document, all);
  checked.refuse({"protocol"}, "unknown protocol");
}

}  // namespace

std::optional<double> Condition::find(std::string_view name) const {
  for (const auto& [key, value] : quantities) {
    if (key == name) return value;
  }
  return std::nullopt;
}

double Condition::at(std::string_view name) const {
  const std::optional<double> value = find(name);
  if (!value)
    throw InputError(fmt::format("the session is damaged: a condition lacks its {}", name));
  return *value;
}

const std::vector<ExperimentKind>& experiment_kinds() {
  static const std::vector<ExperimentKind> kinds = make_kinds();
  return kinds;
}

std::vector<std::string> fits_of(const Settings& settings) {
  static const std::vector<std::string> known = {"pigment",   "cascade", "lead",
                                                 "power-law", "bumps",   "intensity"};
  std::string names = settings.text("fit");
  std::ranges::replace(names, ',', ' ');
  std::istringstream words(names);
  std::vector<std::string> kinds;
  for (std::string kind; words >> kind;) {
    if (std::ranges::count(known, kind) == 0) {
      settings.refuse({"fit"}, fmt::format("fit cannot name \"{}\". The kinds are {}", kind,
                                           fmt::join(known, ", ")));
    }
    if (std::ranges::count(kinds, kind) == 0) kinds.push_back(kind);
  }
  return kinds;
}

Experiment parse_experiment(SourceText source) {
  Document document = parse_document(source);
  const ExperimentKind& kind = kind_of(document);
  Experiment experiment{std::move(source), &kind, Settings(std::move(document), kind.fields)};
  kind.check(experiment.settings);
  fits_of(experiment.settings);
  return experiment;
}

Apparatus apparatus_for(const Experiment& experiment, const Rig& rig, const BoardInfo& board) {
  const double rate_hz =
      experiment.settings.optional_number("sample_rate_hz").value_or(rig.sample_rate_hz);
  if (rate_hz < board.min_rate_hz || rate_hz > board.max_rate_hz) {
    experiment.settings.refuse(
        {"sample_rate_hz"},
        fmt::format("sample_rate_hz is {}, but the {} board samples at {} to {} Hz", rate_hz,
                    board.name, board.min_rate_hz, board.max_rate_hz));
  }
  return {rig, board, rate_hz};
}

}  // namespace photorig
