#include "host/results/overlay.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "host/results/cell_label.h"
#include "host/results/figure_view.h"

namespace photorig::display {
namespace {

// Measured values, and then the bounds and the model that belong to them.
struct LaidCurve {
  std::vector<Series> parts;

  const Series& values() const { return parts.front(); }
};

// A panel tells what belongs together by colour, and has its models in the order of its data.
std::vector<LaidCurve> curves_of(const Panel& panel) {
  std::vector<LaidCurve> curves;
  std::vector<Series> models;
  for (const Series& series : panel.series) {
    const auto own = std::ranges::find(
        curves, series.colour, [](const LaidCurve& curve) { return curve.values().colour; });
    if (series.colour == kInk) {
      models.push_back(series);
    } else if (own != curves.end() &&
               (is_bound(series) || series.name.empty() || series.name == own->values().name)) {
      own->parts.push_back(series);
    } else {
      curves.push_back({{series}});
    }
  }
  const std::size_t measured = curves.size();
  for (std::size_t i = 0; i < models.size(); ++i) {
    if (measured == 1 || measured == models.size()) {
      curves[i % measured].parts.push_back(std::move(models[i]));
    } else {
      curves.push_back({{std::move(models[i])}});
    }
  }
  return curves;
}

Quantity quantity_on(const Axis& axis) {
  const std::size_t open = axis.label.find(" (");
  if (open == std::string::npos || !axis.label.ends_with(')')) return {axis.label, ""};
  return {axis.label.substr(0, open), axis.label.substr(open + 2, axis.label.size() - open - 3)};
}

bool is_in_log_units(const Axis& axis) {
  return !axis.linear_label.empty() || quantity_on(axis).unit.starts_with("log") ||
         axis.label.starts_with("Log ");
}

bool is_to_peak(Normalised how) {
  return how == Normalised::kEachResult || how == Normalised::kEachCurve;
}

// Two electrodes' panels bear their own names, in figures of one title.
bool can_share(const Axis& a, const Axis& b, bool same_place, bool any_unit) {
  if (a.log != b.log || is_in_log_units(a) != is_in_log_units(b)) return false;
  const Quantity first = quantity_on(a);
  const Quantity second = quantity_on(b);
  const bool same_unit = first.unit == second.unit;
  return first.name == second.name ? same_unit || any_unit
                                   : same_place && same_unit && !first.unit.empty();
}

std::string axis_text(const Axis& axis) {
  return fmt::format("\"{}\"{}", axis.label, axis.log ? " on a log scale" : "");
}

// Zero for a curve that has none.
double baseline_of(const Series& values, const Panel& panel) {
  const double level = panel.baseline ? mean_over(values, *panel.baseline) : NAN;
  return std::isnan(level) ? 0 : level;
}

void rescale(LaidCurve& curve, double zero, double unit) {
  for (Series& part : curve.parts) {
    for (double& y : part.y) y = (y - zero) / unit;
    for (double& error : part.error) error /= unit;
    for (double& error : part.error_below) error /= unit;
  }
}

// NaN if it has no value. A bound is none.
double peak_of(const LaidCurve& curve, bool in_log_units) {
  double peak = NAN;
  if (is_bound(curve.values())) return peak;
  for (const double y : curve.values().y) peak = std::fmax(peak, in_log_units ? y : std::abs(y));
  return peak;
}

// Returns how many had no peak, and have been taken out.
std::size_t normalise(std::vector<LaidCurve>& curves, const Figure& figure, Normalised how) {
  if (how == Normalised::kNo) return 0;
  const bool in_log_units = is_in_log_units(figure.panels.front().y);
  double highest = NAN;
  for (LaidCurve& curve : curves) {
    rescale(curve, baseline_of(curve.values(), figure.panels.front()), 1);
    highest = std::fmax(highest, peak_of(curve, in_log_units));
  }
  if (!is_to_peak(how)) return 0;
  const auto peak_for = [&](const LaidCurve& curve) {
    return how == Normalised::kEachResult ? highest : peak_of(curve, in_log_units);
  };
  const std::size_t flat = std::erase_if(curves, [&](const LaidCurve& curve) {
    const double peak = peak_for(curve);
    return !std::isfinite(peak) || (peak == 0 && !in_log_units);
  });
  for (LaidCurve& curve : curves) {
    const double peak = peak_for(curve);
    rescale(curve, in_log_units ? peak : 0, in_log_units ? 1 : peak);
  }
  return flat;
}

std::string name_of(const Layer& layer, std::span<const Layer> all) {
  const auto is_alike = [&](const Layer& other) {
    return other.session == layer.session && other.figure.cell == layer.figure.cell;
  };
  std::vector<std::string> words = {cell_label(layer.figure.cell), layer.session};
  std::erase(words, "");
  if (words.empty() || std::ranges::count_if(all, is_alike) > 1) words.push_back(layer.result);
  return fmt::format("{}", fmt::join(words, ", "));
}

// The sentences with which both begin, which say what the bars and arrows are.
std::string shared_sentences(const std::string& a, const std::string& b) {
  if (a == b) return a;
  const std::string_view same(a.begin(), std::ranges::mismatch(a, b).in1);
  const std::size_t end = same.rfind(". ");
  if (end != same.npos && same.size() < a.size()) return a.substr(0, end + 1);
  return same.size() == a.size() ? a : "";
}

class LayerStack {
 public:
  LayerStack(const Figure& first, const OverlayChoice& choice, bool names_curves)
      : first_(first), choice_(choice), names_curves_(names_curves) {
    Figure& figure = overlay_.figure;
    figure.title = first.title;
    figure.x = first.x;
    figure.changes = first.changes;
    for (const Panel& panel : first.panels) {
      Panel& empty = figure.panels.emplace_back(Panel{.y = panel.y,
                                                      .height = panel.height,
                                                      .baseline = panel.baseline,
                                                      .stimulus = panel.stimulus});
      empty.y.span.reset();
      for (const Guide& guide : panel.guides) {
        if (guide.kind == Guide::Kind::kHorizontal && guide.at == 0) empty.guides.push_back(guide);
      }
    }
  }

  void add(const Layer& layer, const std::string& name) {
    const Figure& figure = layer.figure;
    if (!layer.lack.empty()) return leave_out(name, layer.lack);
    if (const std::string cause = mismatch(figure); !cause.empty()) return leave_out(name, cause);
    std::vector<LaidCurve> curves = chosen_curves(figure.panels.front());
    if (curves.empty()) {
      return leave_out(name, choice_.curve.empty()
                                 ? "it has no curve"
                                 : fmt::format("it has no curve \"{}\"", choice_.curve));
    }
    if (const std::size_t flat = normalise(curves, figure, choice_.normalised); flat > 0) {
      if (curves.empty()) return leave_out(name, "it has no peak to be normalised to");
      overlay_.warnings.push_back(
          fmt::format("Of {}, curves without a peak are left out: {}.", name, flat));
    }
    told_ = overlay_.layers++ == 0 ? figure.caption : shared_sentences(told_, figure.caption);
    for (const std::string& warning : layer.warnings) {
      overlay_.warnings.push_back(fmt::format("{}: {}", name, warning));
    }
    draw(std::move(curves), 0, name);
    for (std::size_t i = 1; i < figure.panels.size(); ++i) add_lower_panel(figure, i, name);
    std::optional<Span>& span = overlay_.figure.x.span;
    if (!figure.x.span) span.reset();
    if (span)
      span = {std::min(span->from, figure.x.span->from), std::max(span->to, figure.x.span->to)};
    // Several such lines would hide each other's labels.
    for (const Guide& guide : figure.panels.front().guides) {
      if (guide.kind == Guide::Kind::kVertical && !guide.label.empty())
        readings_ += fmt::format(" For {}: {}.", name, guide.label);
    }
  }

  Overlay finish() && {
    Figure& figure = overlay_.figure;
    if (figure.panels.front().series.empty()) return {{}, std::move(overlay_.warnings)};
    std::erase_if(figure.panels, [](const Panel& panel) { return panel.series.empty(); });
    figure.caption = describe_scale(figure.panels.front().y) + readings_;
    if (takes_baseline_off()) {
      figure.changes.emplace_back("baseline subtracted");
    }
    if (legend_.size() > kMostCurves) {
      overlay_.warnings.push_back(fmt::format(
          "There are {} curves and only {} colours. Choose one curve of each result, or fewer "
          "results.",
          legend_.size(), kMostCurves));
    }
    return std::move(overlay_);
  }

 private:
  bool takes_baseline_off() const {
    return choice_.normalised != Normalised::kNo && has_baseline(first_);
  }

  void leave_out(const std::string& name, const std::string& cause) {
    overlay_.warnings.push_back(fmt::format("Left out: {}, since {}.", name, cause));
  }

  std::string mismatch(const Figure& figure) const {
    if (figure.panels.empty()) return "it has no curve";
    if (figure.x.label != first_.x.label || figure.x.log != first_.x.log) {
      return fmt::format("it runs along {}, and not {}", axis_text(figure.x), axis_text(first_.x));
    }
    if (figure.x.categories != first_.x.categories) return "its horizontal axis has other names";
    if (takes_baseline_off() && !has_baseline(figure)) return "it has no baseline";
    if (figure.changes != first_.changes) return "its values have been treated otherwise";
    const Axis& own = figure.panels.front().y;
    const Axis& shared = first_.panels.front().y;
    const bool same_place = figure.title == first_.title;
    if (can_share(shared, own, same_place, is_to_peak(choice_.normalised))) return {};
    return fmt::format("it shows {}, and not {}{}", axis_text(own), axis_text(shared),
                       can_share(shared, own, same_place, true)
                           ? ". Normalised to their peaks, they can be compared"
                           : "");
  }

  std::vector<LaidCurve> chosen_curves(const Panel& panel) const {
    std::vector<LaidCurve> curves = curves_of(panel);
    std::erase_if(curves, [&](const LaidCurve& curve) {
      return !choice_.curve.empty() && curve.values().name != choice_.curve;
    });
    return curves;
  }

  void add_lower_panel(const Figure& figure, std::size_t own, const std::string& name) {
    Panel panel = figure.panels[own];
    // One without a name, such as a stimulus, belongs to the curve of its colour above.
    const std::vector<Series>& above = figure.panels.front().series;
    for (Series& series : panel.series) {
      const auto owner = std::ranges::find(above, series.colour, &Series::colour);
      if (series.name.empty() && series.colour >= 0 && owner != above.end())
        series.name = owner->name;
    }
    for (std::size_t i = 1; i < first_.panels.size(); ++i) {
      if (can_share(first_.panels[i].y, panel.y, figure.title == first_.title && i == own, false))
        return draw(chosen_curves(panel), i, name);
    }
    if (panel.stimulus) return;
    overlay_.warnings.push_back(
        fmt::format("Of {}, {} is left out, since the first result has no "
                    "such axis.",
                    name, axis_text(panel.y)));
  }

  // A curve has one colour in all panels.
  void draw(std::vector<LaidCurve> curves, std::size_t panel, const std::string& layer) {
    for (LaidCurve& curve : curves) {
      const std::string& own = curve.values().name;
      std::string name = layer;
      if (names_curves_ && !own.empty()) name.append(": ").append(own);
      auto colour = std::ranges::find(legend_, name) - legend_.begin();
      if (colour == std::ssize(legend_) && panel > 0) {
        // One that has no curve above goes with its layer's first.
        const auto is_of_layer = [&](const std::string& each) {
          return each == layer || each.starts_with(layer + ": ");
        };
        colour = std::ranges::find_if(legend_, is_of_layer) - legend_.begin();
      }
      if (colour == std::ssize(legend_)) legend_.push_back(name);
      for (bool first = true; Series& part : curve.parts) {
        has_models_ |= !first && part.colour == kInk;
        part.name = std::exchange(first, false) && !overlay_.figure.panels[panel].stimulus
                        ? legend_[static_cast<std::size_t>(colour)]
                        : "";
        part.colour = static_cast<int>(colour);
        overlay_.figure.panels[panel].series.push_back(std::move(part));
      }
    }
  }

  // Relabels the axis, and returns the caption.
  std::string describe_scale(Axis& y) const {
    const Quantity quantity = quantity_on(y);
    std::string text = choice_.curve.empty()
                           ? "Results laid over each other."
                           : fmt::format("Of each result, \"{}\".", choice_.curve);
    // What they say of the baseline holds no longer once it is taken off.
    const std::string told =
        told_.substr(0, takes_baseline_off() ? told_.find(" The baseline") : told_.npos);
    if (!told.empty()) text += " " + told;
    if (has_models_) text += " A fitted model has the colour of its data.";
    if (takes_baseline_off()) {
      text += " The level before the onset, or the mean of a cycle, is taken off.";
    }
    if (!is_to_peak(choice_.normalised)) return text;
    const bool in_log_units = is_in_log_units(y);
    y.label =
        quantity.name + (in_log_units ? " (log units from the peak)" : " (share of the peak)");
    return fmt::format("{} Each {} is {} its largest value.", text,
                       choice_.normalised == Normalised::kEachCurve ? "curve" : "result",
                       in_log_units ? "counted from" : "divided by");
  }

  const Figure& first_;
  const OverlayChoice& choice_;
  const bool names_curves_;
  Overlay overlay_;
  std::vector<std::string> legend_;  // by colour
  std::string told_;                 // by all the layers' captions
  std::string readings_;
  bool has_models_ = false;
};

std::vector<std::string> curve_names(std::span<const Layer> layers) {
  std::vector<std::string> names;
  for (const Layer& layer : layers) {
    if (layer.figure.panels.empty()) continue;
    for (const LaidCurve& curve : curves_of(layer.figure.panels.front())) {
      const std::string& name = curve.values().name;
      if (!name.empty() && std::ranges::count(names, name) == 0) names.push_back(name);
    }
  }
  return names;
}

}  // namespace

Overlay laid_over(std::span<const Layer> layers, const OverlayChoice& choice) {
  const auto first =
      std::ranges::find_if(layers, [](const Layer& layer) { return !layer.figure.panels.empty(); });
  const Figure none{.panels = {Panel{}}};
  std::vector<std::string> curves = curve_names(layers);
  // Two cells' only curves may be of different flashes, which the legend must then tell.
  LayerStack stack(first != layers.end() ? first->figure : none, choice,
                   choice.curve.empty() && curves.size() > 1);
  for (const Layer& layer : layers) stack.add(layer, name_of(layer, layers));
  Overlay overlay = std::move(stack).finish();
  overlay.curves = std::move(curves);
  return overlay;
}

}  // namespace photorig::display
