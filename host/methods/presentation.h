// How a method's results, and a fit's, are put before a person. The front ends draw what these
// records describe. Each member has a default, so a record names only what sets it apart.
#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "host/import/fit_layout.h"
#include "host/methods/fit.h"
#include "host/results/figure.h"
#include "host/results/measured.h"

namespace photorig::display {

// A fit, or why there is none.
struct FitOutcome {
  std::string kind;
  std::string error;
  FitResult result;  // less its tables, which are below
  Tables tables;

  const Estimate* find(std::string_view key) const;
  std::string title() const;  // "Power law fit"
  // The estimates, then each note on a line of its own; or the error.
  std::string text() const;
};

// For the terminal: a table, and a figure of one panel that characters can draw.
struct Brief {
  std::string text;
  Figure sketch;
};

std::string plain_cell(const Table& table, std::size_t row, const std::string& column);

struct ReportedTable {
  std::string name;
  std::string title;
  std::string (*cell_text)(const Table&, std::size_t row, const std::string& column) = plain_cell;
};

// The defaults, which show an experiment's averages.
std::vector<std::string> condition_names(const Table& conditions);
std::vector<Figure> average_figures(const Measured& measured, std::span<const FitOutcome> fits);
Brief averages_brief(const Measured& measured);
Figure sweep_under_mean(const Measured& measured, int condition, Series sweep);

// One column of a fit's table. UNIT stands for the response's unit.
struct FitColumn {
  std::string name;
  std::string label;
  bool log = false;
  std::string error;
  std::string fitted;
};

// It is drawn of each of the fit's tables that has all these columns.
struct FitFigure {
  std::string title;  // after the fit's
  FitColumn x;
  std::vector<FitColumn> panels;  // a residual's name begins with "residual"
};

}  // namespace photorig::display

namespace photorig {

struct Presentation {
  std::string title;  // if not the protocol's words
  // The lines after `protocol` of a short experiment that suits the presets. A form begins so.
  std::string example;
  // Keys whose values are in the response's unit.
  std::vector<std::string> keys_in_response_unit = {"spike_threshold"};
  std::vector<std::string> (*name_conditions)(const display::Table&) = display::condition_names;
  // Renames those whose stimulus the plan chose for the cell, from its other tables. May be null.
  void (*name_as_played)(display::Measured&) = nullptr;
  // The most telling first.
  std::vector<display::Figure> (*figures)(
      const display::Measured&, std::span<const display::FitOutcome>) = display::average_figures;
  // Given one sweep on the time axis of the averages. Null for a method that has none.
  display::Figure (*sweep_figure)(const display::Measured&, int condition,
                                  display::Series sweep) = display::sweep_under_mean;
  // Whether that tells more than the first of `figures` while the experiment runs.
  bool sweep_leads = true;
  // A fit that is part of `figures`, which also tell of its failure. It must be quick enough to
  // follow every sweep.
  std::string running_fit;
  // In the report, before the checks.
  std::vector<display::ReportedTable> tables;
  // Its text is empty if there is no result.
  display::Brief (*brief)(const display::Measured&) = display::averages_brief;
  // What the terminal says of the rows that one sweep has added, under a header. May be null.
  std::string (*running_lines)(const display::Tables&) = nullptr;
  std::string running_header;
};

struct FitPresentation {
  std::vector<display::FitFigure> figures;
  FitLayout layout;
  // The keys of the estimates that sum it up, for a cell's card and for a figure across cells.
  std::vector<std::string> headlines;
  // Across cells, these are averaged as logarithms, and these as axes that repeat every 180
  // degrees.
  std::vector<std::string> ratios;
  std::vector<std::string> axes;
};

// With a title, and an example that names its protocol.
Presentation presentation_of(const Method& method);
// The default, for a protocol that this release does not know.
Presentation presentation_of(std::string_view protocol);
FitPresentation presentation_of(const FitKind& kind);

// Whether a key that all methods share is only for rigs with several LEDs, or with axes.
bool is_for_further_parts(const Field& field);

}  // namespace photorig

namespace photorig::display {

// `all` are an experiment's tables, and `inputs` begin with the response.
Measured measured_by(const Presentation& presentation, const Tables& all,
                     std::span<const Input> inputs, std::size_t chosen);

// Data, model and residuals.
std::vector<Figure> fit_figures(const FitOutcome& fit, const Measured& measured);

}  // namespace photorig::display
