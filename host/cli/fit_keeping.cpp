#include "host/cli/fit_keeping.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "host/cli/open_session.h"
#include "host/cli/output.h"
#include "host/methods/chosen_fits.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Experiment 0 asks for any.
bool is_asked_for(const ExperimentSummary& experiment, const FitChoice& asked,
                  std::span<const std::string> cells) {
  return (asked.experiment == 0 || asked.experiment == experiment.number) &&
         std::ranges::count(cells, experiment.cell) > 0 &&
         std::ranges::count(fits_suiting(experiment.protocol), asked.kind) > 0;
}

FitChoice choice_for(const ExperimentSummary& experiment, FitChoice asked,
                     const SessionSummary& summary) {
  asked.experiment = experiment.number;
  return checked_choice(std::move(asked), experiment.protocol, summary.channels);
}

Amended store(const std::string& session, std::span<const FitChoice> choices, bool keep) {
  for (const FitChoice& each : choices) {
    if (keep && !each.options.empty() && !recording_process(session).empty()) {
      throw InputError(fmt::format("a fit with {} can be kept only once the session is closed",
                                   each.options_text()));
    }
    call::KeepFit request{.experiment = each.experiment, .kind = each.kind, .keep = keep};
    if (!each.input.empty()) request.input = each.input;
    if (!ask_recording_daemon(session, request)) return keep_fits(session, choices, keep);
  }
  return {true};
}

}  // namespace

std::vector<FitChoice> fits_to_keep(const FitChoice& asked, std::span<const std::string> cells,
                                    const SessionSummary& summary) {
  std::vector<FitChoice> choices;
  for (const std::string& cell : cells) {
    std::vector<int> numbers;
    for (const ExperimentSummary& each : summary.experiments) {
      if (each.sweeps == 0 || !is_asked_for(each, asked, std::span(&cell, 1))) continue;
      numbers.push_back(each.number);
      choices.push_back(choice_for(each, asked, summary));
    }
    if (numbers.size() < 2) continue;
    throw InputError(fmt::format(
        "a kept fit belongs to one experiment, and this one could use experiments {}. Choose with "
        "--experiment",
        fmt::join(numbers, ", ")));
  }
  return choices;
}

std::vector<std::string> keep_and_tell(const Arguments& arguments,
                                       std::span<const FitChoice> choices) {
  if (choices.empty()) throw InputError("no experiment of this session can keep such a fit");
  const Amended amended = store(arguments.text("FILE"), choices, true);
  for (const std::string& warning : amended.warnings) print_warning(warning);
  for (const FitChoice& each : choices) {
    fmt::print(stderr, "The {} fit of experiment {} {} with the session.\n", each.kind,
               each.experiment, amended.changed ? "is now kept" : "was already kept");
  }
  return amended.warnings;
}

void drop_and_tell(const Arguments& arguments, const FitChoice& asked,
                   std::span<const std::string> cells, AnalysedSession& session) {
  const std::vector<FitChoice> kept = kept_fits(session.events());
  std::vector<FitChoice> choices;
  std::vector<int> numbers;
  for (const ExperimentSummary& each : session.summary().experiments) {
    if (!is_asked_for(each, asked, cells)) continue;
    const FitChoice choice = choice_for(each, asked, session.summary());
    if (std::ranges::none_of(kept,
                             [&](const FitChoice& its) { return choice.takes_place_of(its); }))
      continue;
    choices.push_back(choice);
    numbers.push_back(each.number);
  }
  if (choices.empty()) {
    throw InputError(fmt::format(
        "{}: no such {} fit is kept. One that an experiment's file names cannot be dropped",
        arguments.text("FILE"), asked.kind));
  }
  const Amended amended = store(arguments.text("FILE"), choices, false);
  for (const std::string& warning : amended.warnings) print_warning(warning);
  for (const int number : numbers) {
    fmt::print(stderr, "The {} fit of experiment {} is no longer kept.\n", asked.kind, number);
  }
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line({{"dropped", numbers}, {"warnings", amended.warnings}}));
  }
}

}  // namespace photorig
