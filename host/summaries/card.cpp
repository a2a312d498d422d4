#include "host/summaries/card.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/methods/chosen_fits.h"
#include "host/recipes/recipe.h"
#include "host/results/cell_label.h"
#include "protocols/errors.h"

namespace photorig::display {
namespace {

// Of an average, in a figure a few centimetres wide.
constexpr std::size_t kMostPoints = 600;

struct Played {
  ExperimentSummary summary;
  Span time_s;
  SampleIndex first_sample = 0;
  std::string settings;
  std::vector<FitChoice> fits;
};

void add_once(std::vector<std::string>& texts, const std::string& text) {
  if (std::ranges::count(texts, text) == 0) texts.push_back(text);
}

// Those that its file names, or else the method's own.
std::vector<std::string> fits_for(const Experiment& experiment) {
  std::vector<std::string> kinds = usual_fits(experiment);
  const Method& method = *experiment.method;
  if (kinds.empty() && method.fits.size() == 1) kinds.push_back(method.fits.front()().name);
  return kinds;
}

// In the order of playing.
std::vector<Played> played_on(AnalysedSession& session, const std::string& cell) {
  const std::vector<FitChoice> kept = kept_fits(session.events());
  std::vector<Played> all;
  for (const ExperimentSummary& each : session.summary().experiments) {
    if (each.cell != cell || each.sweeps + each.rejected_sweeps == 0) continue;
    const StoredExperiment stored = session.experiment(each.number);
    Played played{each,
                  {HUGE_VAL, 0},
                  0,
                  stored.source.text,
                  chosen_fits(each.number, "",
                              fits_for(parse_experiment(stored.source, stored.settings)), kept)};
    session.for_each_sweep(each.number, false, [&](const Sweep& sweep) {
      if (std::isinf(played.time_s.from)) {
        played.first_sample = sweep.first_sample;
        played.time_s.from = session.time_s(sweep.first_sample);
      }
      played.time_s.to = session.time_s(sweep.first_sample + sweep.samples);
    });
    all.push_back(std::move(played));
  }
  std::ranges::stable_sort(all, {}, &Played::first_sample);
  return all;
}

// One of each experiment that was repeated. If there are too many, those with a fit have the first
// claim, and then the latest.
std::vector<Played> chosen_from(const std::vector<Played>& all) {
  const auto worth = [](const Played& each) {
    return std::tuple(each.summary.sweeps > 0, each.summary.state == run_state::kDone,
                      each.first_sample);
  };
  std::vector<Played> chosen;
  for (const Played& each : all) {
    const auto same = std::ranges::find(chosen, each.settings, &Played::settings);
    if (same == chosen.end()) {
      chosen.push_back(each);
    } else if (worth(each) > worth(*same)) {
      *same = each;
    }
  }
  while (chosen.size() > kMostCardEntries) {
    chosen.erase(std::ranges::min_element(chosen, {}, [&](const Played& each) {
      return std::pair(!each.fits.empty(), worth(each));
    }));
  }
  return chosen;
}

std::string extent_of(const Played& played) {
  const ExperimentSummary& summary = played.summary;
  std::string text = fmt::format("{} sweep{} in {:.0f} s", summary.sweeps,
                                 summary.sweeps == 1 ? "" : "s", std::ceil(played.time_s.size()));
  if (summary.rejected_sweeps > 0) text += fmt::format(", {} left out", summary.rejected_sweeps);
  if (summary.state != run_state::kDone) text += ", " + quantity_of(summary.state).name;
  return text;
}

Figure small_figure(std::vector<Figure> figures) {
  if (figures.empty()) return {};
  Figure figure = std::move(figures.front());
  figure.panels.resize(std::min<std::size_t>(figure.panels.size(), 1));
  figure.caption.clear();
  return figure;
}

void add_fit(const FitOutcome& fit, CardEntry& entry) {
  if (!fit.error.empty()) return entry.notes.push_back(fit.text());
  for (Headline& headline : headlines_of(fit_kind(fit.kind), fit.result))
    entry.headlines.push_back(std::move(headline));
  for (const auto& [name, text] : fit.result.labels) {
    if (name == "options") add_once(entry.notes, "Fitted with " + text);
    if (name.starts_with("note")) add_once(entry.notes, capitalised(text));
  }
  for (const std::string& warning : fit.result.warnings) add_once(entry.warnings, warning);
}

CardEntry entry_of(AnalysedSession& session, const std::filesystem::path& path,
                   const Played& played) {
  const int number = played.summary.number;
  const Presentation presentation = presentation_of(played.summary.protocol);
  CardEntry entry{number, played.summary.protocol, presentation.title, extent_of(played)};
  entry.duration_s = played.time_s.size();
  const std::unique_ptr<Analysis> analysis = session.analyse(number);
  for (const std::string& warning : analysis->take_warnings()) add_once(entry.warnings, warning);
  Tables tables;
  analysis->write(tables, {.max_points = kMostPoints});

  const std::vector<Input> inputs = inputs_of(analysis->setup().apparatus);
  std::vector<FitOutcome> fits;
  for (const FitChoice& choice : played.fits) {
    fits.push_back(fit_as_chosen(choice, path));
    add_fit(fits.back(), entry);
  }
  entry.figure =
      small_figure(presentation.figures(measured_by(presentation, tables, inputs, 0), fits));
  return entry;
}

std::string about_of(AnalysedSession& session, const std::vector<Played>& played,
                     double cell_time_s) {
  const SessionSummary& summary = session.summary();
  const About& about = summary.about;
  std::vector<std::string> parts = {summary.simulated ? "simulated" : "", about.species,
                                    about.genotype, about.preparation,
                                    about.subject_id.empty() ? "" : "animal " + about.subject_id};
  parts.push_back(summary.created_utc.substr(0, summary.created_utc.find('T')));
  if (!played.empty()) parts.push_back(fmt::format("{:.0f} s of cell time", cell_time_s));
  std::erase(parts, std::string());
  return capitalised(fmt::format("{}", fmt::join(parts, ", ")));
}

void note_left_out(AnalysedSession& session, std::ptrdiff_t cells_before, CellCard& card) {
  for (const Event& event : session.events()) {
    if (event.kind == "new_cell") --cells_before;
    if (event.kind == kLeftOutEvent && cells_before == 0)
      add_once(card.notes, "Left out " + event.text);
  }
}

}  // namespace

CellCard card_of(const std::filesystem::path& path, const std::string& cell) {
  AnalysedSession session(path);
  const SessionSummary& summary = session.summary();
  const auto place = std::ranges::find(summary.cells, cell);
  if (place == summary.cells.end()) {
    throw InputError(
        summary.cells == std::vector<std::string>{""}
            ? fmt::format("there is no cell \"{}\". The session's only cell has no name", cell)
            : fmt::format("there is no cell \"{}\". The session has \"{}\"", cell,
                          fmt::join(summary.cells, "\", \"")));
  }
  CellCard card{.cell = cell, .title = cell_title(cell), .warnings = summary.warnings};
  const std::vector<Played> played = played_on(session, cell);
  if (!played.empty()) card.cell_time_s = played.back().time_s.to - played.front().time_s.from;
  card.about = about_of(session, played, card.cell_time_s);
  for (const Played& each : chosen_from(played))
    card.entries.push_back(entry_of(session, path, each));

  note_left_out(session, place - summary.cells.begin(), card);
  std::vector<int> others;
  for (const Played& each : played) {
    if (std::ranges::count(card.entries, each.summary.number, &CardEntry::experiment) == 0)
      others.push_back(each.summary.number);
  }
  if (played.empty()) card.notes.emplace_back("No sweep was played on this cell");
  if (!others.empty()) {
    card.notes.push_back(fmt::format("Not on this card: experiment{} {}",
                                     others.size() == 1 ? "" : "s", fmt::join(others, ", ")));
  }
  return card;
}

}  // namespace photorig::display
