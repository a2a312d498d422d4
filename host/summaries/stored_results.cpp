#include "host/summaries/stored_results.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/played_stimuli.h"
#include "host/methods/chosen_fits.h"
#include "protocols/errors.h"

namespace photorig::display {
namespace {

// Of one experiment's averages: more than a page can show.
constexpr std::size_t kMostLaidPoints = 20'000;

void fill(StoredResult& result, const std::string& input_name) {
  const int number = result.experiment.number;
  std::optional<AnalysedSession> session(std::in_place, result.session);
  const AnalysisSetup setup = session->setup(number);
  const std::vector<Input> inputs = inputs_of(setup.apparatus);
  const auto input =
      input_name.empty() ? inputs.begin() : std::ranges::find(inputs, input_name, &Input::name);
  if (input == inputs.end()) throw InputError(fmt::format("it has no input {:?}", input_name));
  if (result.experiment.sweeps == 0) throw InputError("it has no sweep that counts");
  const std::unique_ptr<Analysis> analysis = session->analyse(number);
  std::vector<std::string> warnings = session->summary().warnings;
  std::ranges::move(analysis->take_warnings(), std::back_inserter(warnings));
  Tables tables;
  analysis->write(tables, {.max_points = kMostLaidPoints});
  const Presentation presentation = presentation_of(*setup.experiment.method);
  Measured measured =
      measured_by(presentation, tables, inputs, static_cast<std::size_t>(input - inputs.begin()));
  if (presentation.sweep_figure != nullptr) {
    std::vector<Sweep> sweeps;
    session->for_each_sweep(number, false, [&](const Sweep& sweep) { sweeps.push_back(sweep); });
    const Table played = PlayedStimuli().table(*session, setup, sweeps, input->channel);
    if (!played.empty()) measured.tables.add(played.spec().name, played);
  }
  const std::vector<FitChoice> kept = kept_fits(session->events());
  // An open reader holds back whoever writes the session.
  session.reset();

  std::vector<FitOutcome> fits;
  for (const FitChoice& choice :
       chosen_fits(number, name_in_choice(*input), usual_fits(setup.experiment), kept)) {
    fits.push_back(fit_as_chosen(choice, result.session));
  }
  result.figures = presentation.figures(measured, fits);
  for (const FitOutcome& fit : fits) {
    std::ranges::move(fit_figures(fit, measured), std::back_inserter(result.figures));
  }
  for (Figure& figure : result.figures) figure.cell = result.experiment.cell;
  result.warnings = with_fit_warnings(std::move(warnings), fits);
}

// With no more of its path than tells it from the others; nothing if there are none.
std::string session_name(const std::filesystem::path& session,
                         std::span<const StoredResult* const> results) {
  std::string name;
  for (const StoredResult* other : results) {
    if (other->session == session) continue;
    name = session.stem();
    if (other->session.stem() == name) return session.parent_path().filename() / name;
  }
  return name;
}

const Figure* titled(const StoredResult& result, const std::string& title) {
  const auto found = std::ranges::find(result.figures, title, &Figure::title);
  return found != result.figures.end() ? &*found : nullptr;
}

const Figure* with_axes_of(const Figure& model, const StoredResult& result) {
  for (const Figure& figure : result.figures) {
    if (figure.panels.empty() || model.panels.empty() || figure.x.label != model.x.label) continue;
    if (figure.panels.front().y.label == model.panels.front().y.label) return &figure;
  }
  return nullptr;
}

}  // namespace

StoredResult stored_result(const std::filesystem::path& session,
                           const ExperimentSummary& experiment, const std::string& input) {
  StoredResult result{session, experiment};
  try {
    fill(result, input);
  } catch (const std::exception& error) {
    result.failure = error.what();
  }
  return result;
}

std::vector<std::string> with_fit_warnings(std::vector<std::string> said,
                                           std::span<const FitOutcome> fits) {
  for (const FitOutcome& fit : fits) {
    if (!fit.error.empty()) said.push_back(fit.text());
    for (const std::string& warning : fit.result.warnings) {
      const auto repeated = [&](const std::string& each) { return warning.ends_with(each); };
      if (std::ranges::none_of(said, repeated)) said.push_back(fit.kind + " fit: " + warning);
    }
  }
  return said;
}

std::vector<std::string> figure_titles(std::span<const StoredResult* const> results) {
  std::vector<std::string> titles;
  for (const StoredResult* result : results) {
    for (const Figure& figure : result->figures) {
      if (std::ranges::count(titles, figure.title) == 0) titles.push_back(figure.title);
    }
  }
  return titles;
}

Overlay overlay_of(std::span<const StoredResult* const> results, const std::string& title,
                   const OverlayChoice& choice) {
  const Figure* model = nullptr;
  for (const StoredResult* result : results) {
    if (model == nullptr) model = titled(*result, title);
  }
  std::vector<Layer> layers;
  for (const StoredResult* result : results) {
    const Figure* figure = titled(*result, title);
    if (figure == nullptr && model != nullptr) figure = with_axes_of(*model, *result);
    const std::string lack =
        result->failure.empty() ? fmt::format("it has no figure \"{}\"", title) : result->failure;
    layers.push_back({figure != nullptr ? *figure : Figure{.cell = result->experiment.cell},
                      session_name(result->session, results),
                      fmt::format("exp. {}", result->experiment.number), result->warnings,
                      figure != nullptr ? "" : lack});
  }
  return laid_over(layers, choice);
}

}  // namespace photorig::display
