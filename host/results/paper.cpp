#include "host/results/paper.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/errors.h"
#include "protocols/text/number_table.h"

namespace photorig::display {
namespace {

// In a list with one value for each panel, it leaves that panel as it is.
constexpr const char* kAsItIs = "auto";

Span range_from(const std::string& text, const std::string& option) {
  const std::size_t comma = text.find(',');
  if (comma == std::string::npos) {
    throw InputError(fmt::format("{} takes FROM,TO, as in -0.1,0.5, and not {}", option, text));
  }
  return span_from(text.substr(0, comma), text.substr(comma + 1), option);
}

void set_axis(const AxisChoice& choice, Axis& axis) {
  if (choice.span && axis.log && choice.span->from <= 0) {
    throw InputError(
        fmt::format("the axis \"{}\" is logarithmic, so its range must lie above 0", axis.label));
  }
  if (choice.span) axis.span = choice.span;
  if (choice.label) axis.label = *choice.label;
}

// A range in ms on an axis in s would otherwise give an empty picture.
void check_shows_something(const Figure& figure, Span shown) {
  Span all{HUGE_VAL, -HUGE_VAL};
  for (const Panel& panel : figure.panels) {
    for (const Series& series : panel.series) {
      if (series.x.empty()) continue;
      all = {std::min(all.from, series.x.front()), std::max(all.to, series.x.back())};
    }
  }
  if (all.from > all.to || (shown.to >= all.from && shown.from <= all.to)) return;
  throw InputError(fmt::format("nothing lies from {:g} to {:g}: \"{}\" runs from {:g} to {:g}",
                               shown.from, shown.to, figure.x.label, all.from, all.to));
}

}  // namespace

Span span_from(const std::string& from, const std::string& to, const std::string& what) {
  const std::optional<double> low = parse_number(from);
  const std::optional<double> high = parse_number(to);
  if (!low || !high) throw InputError(what + " takes two numbers, with points for decimals");
  const double size = std::max({std::abs(*low), std::abs(*high), 1e-90});
  if (*high - *low <= 1e-9 * size) throw InputError(what + " must run from low to high");
  if (size > 1e90) throw InputError(what + " is too wide to draw");
  return {*low, *high};
}

Paper paper_from(const PaperOptions& options) {
  const auto list = [&](const char* name) {
    const auto found = options.find(name);
    return found != options.end() ? found->second : std::vector<std::string>();
  };
  const auto text = [&](const char* name) {
    return list(name).empty() ? std::nullopt : std::optional(list(name).front());
  };
  const auto number = [&](const char* name, Span allowed, double& value) {
    if (!text(name)) return;
    value = parse_number(*text(name)).value_or(NAN);
    if (value >= allowed.from && value <= allowed.to) return;
    throw InputError(fmt::format("{} must be a number from {:g} to {:g}, and not {}", name,
                                 allowed.from, allowed.to, *text(name)));
  };
  const auto range = [&](const char* name) {
    return text(name) ? std::optional(range_from(*text(name), name)) : std::nullopt;
  };
  Paper paper;
  number("--width-mm", Paper::kSizesMm, paper.width_mm);
  number("--height-mm", Paper::kSizesMm, paper.height_mm);
  number("--text-pt", Paper::kTextSizesPt, paper.text_pt);
  number("--dpi", {30, 2400}, paper.dpi);
  paper.heading = text("--heading");
  paper.legend = !text("--no-legend");
  paper.grid = text("--grid").has_value();
  paper.csv = !text("--no-csv");
  paper.view = {text("--baseline") || text("--baseline-range"), range("--baseline-range"),
                text("--linear").has_value(), !text("--no-stimulus")};
  paper.x = {text("--x-label"), range("--x-range")};
  const std::vector<std::string> labels = list("--y-label");
  const std::vector<std::string> ranges = list("--y-range");
  paper.y.resize(std::max(labels.size(), ranges.size()));
  for (std::size_t i = 0; i < paper.y.size(); ++i) {
    if (i < labels.size() && labels[i] != kAsItIs) paper.y[i].label = labels[i];
    if (i < ranges.size() && ranges[i] != kAsItIs)
      paper.y[i].span = range_from(ranges[i], "--y-range");
  }
  return paper;
}

Figure viewed_on(const Paper& paper, Figure figure) {
  if (figure.panels.empty()) throw InputError("the figure has nothing to draw");
  if (paper.view.less_baseline && !has_baseline(figure, paper.view.baseline)) {
    throw InputError(paper.view.baseline
                         ? "no trace has samples within --baseline-range"
                         : "this figure has no baseline of its own. Give --baseline-range");
  }
  if (paper.view.linear && !has_logarithms(figure))
    throw InputError("--linear is for a figure in log units, or on a logarithmic axis");
  return viewed(std::move(figure), paper.view);
}

Figure with_axes_of(const Paper& paper, Figure figure) {
  if (paper.y.size() > figure.panels.size()) {
    throw InputError(fmt::format("ranges or labels are given for {} panels, but the figure has {}",
                                 paper.y.size(), figure.panels.size()));
  }
  if (paper.x.span) check_shows_something(figure, *paper.x.span);
  set_axis(paper.x, figure.x);
  for (std::size_t i = 0; i < paper.y.size(); ++i) set_axis(paper.y[i], figure.panels[i].y);
  return figure;
}

}  // namespace photorig::display
