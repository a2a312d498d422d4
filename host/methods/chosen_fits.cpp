#include "host/methods/chosen_fits.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/methods/cell_fits.h"
#include "protocols/errors.h"

namespace photorig {

std::vector<std::string> fits_suiting(std::string_view protocol) {
  std::vector<std::string> kinds;
  const auto method = std::ranges::find(methods(), protocol, &Method::protocol);
  if (method == methods().end()) return kinds;
  for (const auto make : method->fits) kinds.push_back(make().name);
  return kinds;
}

FitChoice checked_choice(FitChoice choice, std::string_view protocol,
                         std::span<const ChannelScale> channels) {
  const std::vector<std::string> kinds = fits_suiting(protocol);
  if (std::ranges::count(kinds, fit_kind(choice.kind).name) == 0) {
    throw InputError(fmt::format(
        "fit {} cannot use experiment {}, whose protocol is {}. {}", choice.kind, choice.experiment,
        protocol,
        kinds.empty() ? "No fit can" : fmt::format("These can: {}", fmt::join(kinds, ", "))));
  }
  std::vector<std::string> inputs;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (i != kMonitorChannel) inputs.push_back(channels[i].name);
  }
  if (choice.input == inputs.at(0)) choice.input.clear();
  if (!choice.input.empty() && std::ranges::count(inputs, choice.input) == 0) {
    throw InputError(fmt::format("the session has no input {:?}. It has {}", choice.input,
                                 fmt::join(inputs, ", ")));
  }
  return choice;
}

std::vector<std::string> usual_fits(const Experiment& experiment) {
  std::vector<std::string> kinds = fits_of(experiment.settings);
  const std::string own = presentation_of(*experiment.method).running_fit;
  if (!own.empty() && std::ranges::count(kinds, own) == 0) kinds.insert(kinds.begin(), own);
  return kinds;
}

std::vector<display::Input> inputs_of(const Apparatus& apparatus) {
  std::vector<display::Input> inputs;
  for (std::size_t channel = 0; channel < apparatus.channels.size(); ++channel) {
    const ChannelScale& scale = apparatus.channel(channel);
    if (channel != kMonitorChannel) inputs.push_back({scale.name, scale.unit, channel});
  }
  return inputs;
}

std::string name_in_choice(const display::Input& input) {
  return input.channel == kResponseChannel ? "" : input.name;
}

std::vector<FitChoice> chosen_fits(int experiment, const std::string& input,
                                   std::span<const std::string> named,
                                   std::span<const FitChoice> kept) {
  std::vector<FitChoice> choices;
  for (const std::string& kind : named) choices.push_back({experiment, kind, input});
  for (const FitChoice& each : kept) {
    if (each.experiment != experiment || each.input != input) continue;
    const auto same = std::ranges::find(choices, each.kind, &FitChoice::kind);
    (same != choices.end() ? *same : choices.emplace_back()) = each;
  }
  return choices;
}

display::FitOutcome fit_as_chosen(const FitChoice& choice, const std::filesystem::path& session) {
  display::FitOutcome fit{choice.kind};
  try {
    AnalysedSession analysed(session);
    if (!choice.input.empty()) analysed.use_input(choice.input);
    const std::string cell =
        analysed.summary().experiments.at(static_cast<std::size_t>(choice.experiment - 1)).cell;
    fit.result = fit_cell(fit_kind(choice.kind), analysed, cell, choice.experiment, choice.options);
    if (!choice.options.empty()) fit.result.labels["options"] = choice.options_text();
  } catch (const std::exception& error) {
    fit.error = error.what();
  }
  for (const FitTable& table : std::exchange(fit.result.tables, {})) {
    const TableSpec spec{table.name, table.columns};
    for (const std::vector<double>& row : table.rows) {
      std::vector<TableCell> cells(row.size());
      for (std::size_t i = 0; i < row.size(); ++i) {
        if (std::isfinite(row[i])) cells[i] = row[i];
      }
      fit.tables.write(spec, cells);
    }
  }
  return fit;
}

}  // namespace photorig
