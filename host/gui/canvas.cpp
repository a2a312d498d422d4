#include "host/gui/canvas.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "host/gui/wording.h"
#include "host/results/figure_view.h"
#include "host/results/ticks.h"

namespace photorig::gui {
namespace {

using Style = Series::Style;

// As many ticks as the axis has room for, or one for each of its categories.
class Ticker final : public QCPAxisTicker {
 public:
  Ticker(const QCPAxis* axis, std::vector<std::string> categories)
      : axis_(axis), categories_(std::move(categories)) {}

  void generate(const QCPRange& range, const QLocale& /*locale*/, QChar /*format*/,
                int /*precision*/, QVector<double>& ticks, QVector<double>* /*sub_ticks*/,
                QVector<QString>* labels) override {
    std::vector<double> places;
    std::vector<std::string> texts;
    for (std::size_t i = 0; i < categories_.size(); ++i) {
      if (!range.contains(static_cast<double>(i))) continue;
      places.push_back(static_cast<double>(i));
      texts.push_back(categories_[i]);
    }
    if (categories_.empty()) {
      const bool log = axis_->scaleType() == QCPAxis::stLogarithmic;
      places = display::ticks_in({range.lower, range.upper}, log, room());
      texts = display::tick_texts(places, log);
    }
    ticks = QVector<double>(places.begin(), places.end());
    if (labels == nullptr) return;
    labels->clear();
    for (const std::string& text : texts) labels->push_back(QString::fromStdString(text));
  }

 private:
  double room() const {
    // The layout is not known until the ticks are, so the panel's share of the whole stands in.
    const QRect whole = axis_->parentPlot()->viewport();
    if (axis_->orientation() == Qt::Horizontal) return whole.width() / 75.0;
    return (whole.height() - 50) * axis_->axisRect()->property("share").toDouble() / 36;
  }

  const QCPAxis* axis_;
  std::vector<std::string> categories_;
};

struct Extent {
  bool log = false;
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;

  void add(double value) {
    if (!std::isfinite(value) || (log && value <= 0)) return;
    lowest = std::min(lowest, value);
    highest = std::max(highest, value);
  }

  QCPRange with_margin(double share) const {
    if (lowest > highest) return log ? QCPRange(1, 10) : QCPRange(0, 1);
    if (log) {
      const double factor = highest > lowest ? std::pow(highest / lowest, share) : 2;
      return {lowest / factor, highest * factor};
    }
    const double margin =
        highest > lowest ? share * (highest - lowest) : std::max(0.1 * std::abs(lowest), 0.1);
    return {lowest - margin, highest + margin};
  }
};

std::optional<Span> span_of(const Axis& axis) {
  if (axis.span || axis.categories.empty()) return axis.span;
  return Span{-0.5, static_cast<double>(axis.categories.size()) - 0.5};
}

// From 0 at its lower end to 1 at its upper.
double share_along(const QCPAxis* axis, double value) {
  const QCPRange range = axis->range();
  if (axis->scaleType() == QCPAxis::stLinear) return (value - range.lower) / range.size();
  return value > 0 ? std::log(value / range.lower) / std::log(range.upper / range.lower) : -1;
}

double error_below(const Series& series, std::size_t i) {
  return series.error_below.empty() ? series.error[i] : series.error_below[i];
}

std::string layout_of(const Axis& axis) {
  std::string words = "\n" + axis.label + (axis.log ? " log" : "");
  for (const std::string& category : axis.categories) words += "\t" + category;
  return words;
}

bool is_labelled_at_top(const Guide& guide) {
  return guide.kind == Guide::Kind::kBoundary || guide.kind == Guide::Kind::kBand;
}

QColor colour_of(const Series& series, const Theme& theme) {
  if (series.colour == kInk) return theme.ink;
  if (series.colour == kFaint) return theme.red ? theme.border.lighter(140) : theme.faint;
  return theme.curves[static_cast<std::size_t>(series.colour) % theme.curves.size()];
}

QCPScatterStyle marker_of(const Series& series, const QColor& colour) {
  if (display::is_bound(series)) {
    const double sign = series.style == Style::kUpperBounds ? 1 : -1;
    QPainterPath arrow;
    for (const QLineF& stroke :
         {QLineF(-4, 0, 4, 0), QLineF(0, 0, 0, 13 * sign), QLineF(-3, 9 * sign, 0, 13 * sign),
          QLineF(3, 9 * sign, 0, 13 * sign)}) {
      arrow.moveTo(stroke.p1());
      arrow.lineTo(stroke.p2());
    }
    return {arrow, QPen(colour, 1.4)};
  }
  // No triangles, which would be taken for bounds.
  constexpr std::array kShapes = {QCPScatterStyle::ssCircle, QCPScatterStyle::ssSquare,
                                  QCPScatterStyle::ssDiamond};
  const auto index = static_cast<std::size_t>(std::max(series.colour, 0));
  const bool filled = (index % 2 == 0);
  return {kShapes[index % kShapes.size()], QPen(colour, 1.3), filled ? QBrush(colour) : QBrush(),
          series.x.size() > 40 ? 4 : 6.5};
}

std::vector<std::string> legend_names(const Figure& figure) {
  std::vector<std::string> names;
  for (const Series& series : figure.panels.front().series) {
    if (series.name.empty() || std::ranges::count(names, series.name) > 0) continue;
    names.push_back(series.name);
  }
  return names;
}

}  // namespace

Canvas::Canvas() {
  setAutoAddPlottableToLegend(false);
  setPlottingHint(QCP::phFastPolylines);
  QFont small = font();
  small.setPixelSize(11);
  setFont(small);
}

void Canvas::set_up_axis(QCPAxis* axis, const Axis& wanted) {
  axis->setScaleType(wanted.log ? QCPAxis::stLogarithmic : QCPAxis::stLinear);
  axis->setTicker(QSharedPointer<Ticker>::create(axis, wanted.categories));
  axis->setLabel(QString::fromStdString(wanted.label));
  axis->setLabelFont(font());
  axis->setTickLabelFont(font());
  axis->setLabelColor(theme_->ink);
  // Without a grid, the axes alone give the scale.
  const QColor colour = look_.grid ? theme_->faint : theme_->ink;
  axis->setTickLabelColor(colour);
  axis->setBasePen(QPen(colour, 0));
  axis->setTickPen(QPen(colour, 0));
  axis->setTickLength(0, 3);
  axis->setSubTicks(false);
  axis->setTickLabelPadding(3);
  axis->setLabelPadding(4);
  axis->setLayer("axes");
  axis->grid()->setLayer("grid");
  axis->grid()->setVisible(look_.grid && wanted.categories.empty());
  axis->grid()->setPen(QPen(theme_->grid, 0));
  axis->grid()->setZeroLinePen(Qt::NoPen);
}

QString Canvas::heading() const {
  if (look_.heading) return QString::fromStdString(*look_.heading);
  QString words = QFontMetrics(font()).elidedText(
      QString::fromStdString(capitalised(cell_label(figure.cell))), Qt::ElideMiddle, 180);
  for (const std::string& change : figure.changes) {
    words += QString::fromStdString(words.isEmpty() ? capitalised(change) : ", " + change);
  }
  return words;
}

int Canvas::heading_width() const { return QFontMetrics(font()).horizontalAdvance(heading()); }

int Canvas::widest_entry() const {
  int widest = 0;
  for (const std::string& name : legend_names(figure)) {
    widest = std::max(widest, QFontMetrics(font()).horizontalAdvance(QString::fromStdString(name)));
  }
  return widest + 36;
}

bool Canvas::has_legend() const {
  return look_.legend && !figure.panels.empty() && !legend_names(figure).empty();
}

// If it would take more lines beside the heading than under it, or not fit there at all.
bool Canvas::legend_needs_own_row() const {
  if (!has_legend() || heading().isEmpty()) return false;
  const auto count = static_cast<int>(legend_names(figure).size());
  const int beside = (viewport().width() - heading_width() - 30) / widest_entry();
  const int under = std::max((viewport().width() - 30) / widest_entry(), 1);
  return beside < 1 || (count - 1) / beside > (count - 1) / under + 1;
}

void Canvas::add_heading() {
  auto* text = new QCPItemText(this);
  text->setClipToAxisRect(false);
  text->position->setType(QCPItemPosition::ptAbsolute);
  text->position->setCoords(6, 2);
  text->setPositionAlignment(Qt::AlignTop | Qt::AlignLeft);
  text->setText(heading());
  text->setFont(font());
  text->setColor(theme_->ink);
}

void Canvas::lay_out() {
  plotLayout()->clear();
  panels.clear();
  moved_axes.clear();
  key_ = nullptr;
  setBackground(theme_->card);
  plotLayout()->setRowSpacing(0);
  if (figure.panels.empty()) return;
  const auto add_line = [this](int width_before) {
    auto* line = new QCPLayoutGrid;
    const int place = plotLayout()->rowCount();
    plotLayout()->addElement(place, 0, line);
    plotLayout()->setRowStretchFactor(place, 0.001);
    auto* room = new QCPLayoutElement(this);
    if (width_before > 0) room->setMinimumSize(width_before, 15);
    line->addElement(0, 0, room);
    return line;
  };
  QCPLayoutGrid* line = nullptr;
  if (!heading().isEmpty()) line = add_line(std::min(heading_width() + 10, viewport().width()));
  if (has_legend()) {
    if (line == nullptr || legend_needs_own_row()) line = add_line(0);
    key_ = new QCPLegend;
    line->addElement(0, 1, key_);
    line->setColumnStretchFactor(1, 0.001);
    key_->setLayer("legend");
    key_->setFont(font());
    key_->setTextColor(theme_->ink);
    key_->setBrush(Qt::NoBrush);
    key_->setBorderPen(Qt::NoPen);
    key_->setIconSize(22, 12);
    key_->setIconTextPadding(4);
    key_->setMargins({0, 2, 10, 0});
    key_->setRowSpacing(0);
    key_->setFillOrder(QCPLegend::foColumnsFirst);
  }
  double heights = 0;
  for (const Panel& panel : figure.panels) heights += panel.height;
  for (const Panel& panel : figure.panels) {
    auto* area = panels.emplace_back(new QCPAxisRect(this));
    plotLayout()->addElement(plotLayout()->rowCount(), 0, area);
    const bool last = panels.size() == figure.panels.size();
    area->setProperty("share", panel.height / heights);
    area->setMarginGroup(QCP::msLeft | QCP::msRight, &margins_);
    area->setMinimumMargins({54, 7, 14, 6});
    area->setMinimumSize(50, 16);
    set_up_axis(area->axis(QCPAxis::atLeft), panel.y);
    // The label's line stays even if it is empty: the window has words there.
    const std::string x_label = figure.x.label.empty() ? " " : figure.x.label;
    set_up_axis(area->axis(QCPAxis::atBottom),
                {last ? x_label : "", figure.x.log, {}, figure.x.categories});
    area->axis(QCPAxis::atBottom)->setTickLabels(last);
  }
}

// A row's height includes its margins, and the last one's the labels of the shared axis.
void Canvas::share_height() {
  constexpr double kMargins = 13;
  constexpr double kLabels = 30;
  const auto count = static_cast<int>(panels.size());
  const int first_row = plotLayout()->rowCount() - count;
  const double left = viewport().height() - 17 * first_row - kMargins * count - kLabels;
  for (int i = 0; i < count; ++i) {
    const auto panel = static_cast<std::size_t>(i);
    const double height = std::max(left, 1.0) * panels[panel]->property("share").toDouble();
    plotLayout()->setRowStretchFactor(first_row + i,
                                      height + kMargins + (i + 1 == count ? kLabels : 0));
    // A low panel has no room for name and unit on one line.
    QString label = QString::fromStdString(figure.panels[panel].y.label);
    if (const qsizetype unit = label.indexOf(" (");
        unit > 0 && QFontMetrics(font()).horizontalAdvance(label) > height + kMargins / 2)
      label[unit] = '\n';
    y_axis(panel)->setLabel(label);
  }
}

void Canvas::fit_axes() {
  Extent across{figure.x.log};
  bool only_lines = true;
  for (const Panel& panel : figure.panels) {
    for (const Series& series : panel.series) {
      for (const double x : series.x) across.add(x);
      only_lines = only_lines && is_line(series);
    }
  }
  const auto fit = [&](QCPAxis* axis, const std::optional<Span>& span, const QCPRange& otherwise) {
    if (std::ranges::count(moved_axes, axis) > 0) return;
    axis->setRange(span ? QCPRange(span->from, span->to) : otherwise);
  };
  for (std::size_t i = 0; i < panels.size(); ++i) {
    fit(x_axis(i), span_of(figure.x), across.with_margin(only_lines ? 0 : 0.04));
    Extent up{figure.panels[i].y.log};
    for (const Series& series : figure.panels[i].series) {
      for (std::size_t j = 0; j < series.y.size(); ++j) {
        if (!x_axis(i)->range().contains(series.x[j])) continue;
        up.add(series.y[j]);
        if (series.error.empty()) continue;
        up.add(series.y[j] + series.error[j]);
        const double low = series.y[j] - error_below(series, j);
        up.add(up.log ? std::max(low, series.y[j] / 2) : low);
      }
    }
    for (const Guide& guide : figure.panels[i].guides) {
      if (guide.kind == Guide::Kind::kHorizontal) up.add(guide.at);
    }
    fit(y_axis(i), span_of(figure.panels[i].y), up.with_margin(0.1));
  }
}

// The series, moved by so many of its errors.
QCPGraph* Canvas::add_graph(std::size_t panel, const Series& series, double errors) {
  QVector<QCPGraphData> points;
  points.reserve(std::ssize(series.x));
  for (std::size_t i = 0; i < series.x.size(); ++i) {
    double y = series.y[i];
    if (errors != 0) y += errors * (errors > 0 ? series.error[i] : error_below(series, i));
    if (figure.panels[panel].y.log && y <= 0) y = errors != 0 ? y_axis(panel)->range().lower : NAN;
    points.push_back({series.x[i], figure.x.log && series.x[i] <= 0 ? NAN : y});
  }
  QCPGraph* graph = addGraph(x_axis(panel), y_axis(panel));
  graph->data()->set(points, true);
  graph->setAdaptiveSampling(false);
  graph->setPen(Qt::NoPen);
  return graph;
}

void Canvas::add_series(std::size_t panel, const Series& series) {
  const QColor colour = colour_of(series, *theme_);
  if (is_line(series) && !series.error.empty()) {
    QColor tint = colour;
    tint.setAlpha(70);
    QCPGraph* upper = add_graph(panel, series, 1);
    upper->setBrush(tint);
    upper->setChannelFillGraph(add_graph(panel, series, -1));
    upper->setAntialiasedFill(false);
  }
  QCPGraph* graph = graphs[panel].emplace_back(add_graph(panel, series, 0));
  graph->setName(QString::fromStdString(series.name));
  // Qt draws a line of one pixel many times faster than any other, and noise has many strokes.
  const bool thin = series.style == Style::kTrace;
  QPen pen(colour, series.style == Style::kLine ? 1.5 : 1, Qt::SolidLine, Qt::FlatCap,
           Qt::RoundJoin);
  if (thin) pen.setWidth(0);
  if (theme_->red && !thin && series.colour > 0) {
    pen.setStyle(static_cast<Qt::PenStyle>(Qt::SolidLine + series.colour % 5));
  }
  if (series.dashed) pen.setDashPattern({3, 2});
  graph->setPen(pen);
  if (is_line(series)) return;
  if (series.style != Style::kJoinedPoints) graph->setLineStyle(QCPGraph::lsNone);
  graph->setScatterStyle(marker_of(series, colour));
  if (series.error.empty()) return;
  QVector<double> above;
  QVector<double> below;
  for (std::size_t i = 0; i < series.error.size(); ++i) {
    above.push_back(series.error[i]);
    const bool past_zero = figure.panels[panel].y.log && error_below(series, i) >= series.y[i];
    below.push_back(past_zero ? 0.999 * series.y[i] : error_below(series, i));
  }
  auto* bars = new QCPErrorBars(x_axis(panel), y_axis(panel));
  bars->setDataPlottable(graph);
  bars->setData(below, above);
  bars->setPen(QPen(colour, 1));
  bars->setWhiskerWidth(series.x.size() > 40 ? 0 : 6);
  bars->setSymbolGap(0);
}

// `label_end` is where the last vertical guide's label at that height ended, in pixels.
void Canvas::add_guide(std::size_t panel, const Guide& guide, double& label_end) {
  using Kind = Guide::Kind;
  const bool at_top = is_labelled_at_top(guide);
  const bool vertical = guide.kind == Kind::kVertical || at_top;
  const bool level = guide.kind == Kind::kDraggable || guide.kind == Kind::kLevel;
  const QColor colour = level || guide.kind == Kind::kBand ? theme_->warning : theme_->faint;
  const auto put = [&](QCPAbstractItem* item, QCPItemPosition* position, double along) {
    item->setClipAxisRect(panels[panel]);
    item->setClipToAxisRect(true);
    position->setAxes(x_axis(panel), y_axis(panel));
    position->setAxisRect(panels[panel]);
    position->setTypeX(vertical ? QCPItemPosition::ptPlotCoords : QCPItemPosition::ptAxisRectRatio);
    position->setTypeY(vertical ? QCPItemPosition::ptAxisRectRatio : QCPItemPosition::ptPlotCoords);
    position->setCoords(vertical ? QPointF(guide.at, along) : QPointF(along, guide.at));
  };
  if (guide.kind == Kind::kBand) {
    auto* band = new QCPItemRect(this);
    put(band, band->topLeft, 0);
    put(band, band->bottomRight, 1);
    // Far beyond the view, its corners would not fit the painter's integers.
    const QCPRange view = x_axis(panel)->range();
    band->topLeft->setCoords(
        std::clamp(guide.at, view.lower - view.size(), view.upper + view.size()), 0);
    band->bottomRight->setCoords(
        std::clamp(guide.until, view.lower - view.size(), view.upper + view.size()), 1);
    QColor tint = colour;
    tint.setAlpha(50);
    band->setBrush(tint);
    band->setPen(QPen(tint, 1));
  } else {
    auto* line = new QCPItemLine(this);
    put(line, line->start, 0);
    put(line, line->end, 1);
    line->setPen(guide.kind == Kind::kBoundary ? QPen(theme_->ink, 1)
                                               : QPen(colour, 1, Qt::DashLine));
    line->setAntialiased(false);
  }
  if (guide.label.empty()) return;

  const QString words = QString::fromStdString(guide.label);
  const QCPRange shown = x_axis(panel)->range();
  // What began before the view and goes on in it is named at its edge.
  const double at =
      at_top && guide.until > shown.lower ? std::max(guide.at, shown.lower) : guide.at;
  const double share = share_along(x_axis(panel), at);
  const double start = share * (viewport().width() - 70);
  if (vertical && (share < 0 || share > 1 || start < label_end)) return;
  if (!vertical && !y_axis(panel)->range().contains(guide.at)) return;
  if (vertical) label_end = start + QFontMetrics(font()).horizontalAdvance(words) + 8;
  auto* text = new QCPItemText(this);
  put(text, text->position, vertical ? 1 : 0);
  if (at_top) text->position->setCoords(at, 0);
  const bool before = vertical && label_end > viewport().width() - 70;
  text->setPositionAlignment((at_top ? Qt::AlignTop : Qt::AlignBottom) |
                             (before ? Qt::AlignRight : Qt::AlignLeft));
  text->setPadding({4, 1, 4, 2});
  // It must not seem to name what lies before the boundary.
  text->setText(before && guide.kind == Kind::kBoundary ? words + " →" : words);
  text->setFont(font());
  text->setColor(vertical ? theme_->ink : colour);
}

// Each keeps its label, which moves down if it would cover another's.
void Canvas::add_markers(std::size_t panel) {
  std::vector<QRectF> labels;
  const QFontMetrics metrics(font());
  const double width = viewport().width() - 70;
  const auto put = [&](QCPAbstractItem* item, QCPItemPosition* position, QPointF place) {
    item->setClipAxisRect(panels[panel]);
    position->setAxes(x_axis(panel), y_axis(panel));
    position->setAxisRect(panels[panel]);
    position->setTypeY(QCPItemPosition::ptAxisRectRatio);
    position->setCoords(place);
  };
  for (const Guide& marker : figure.panels[panel].guides) {
    if (marker.kind != Guide::Kind::kMarker || !x_axis(panel)->range().contains(marker.at))
      continue;
    auto* line = new QCPItemLine(this);
    put(line, line->start, {marker.at, 0});
    put(line, line->end, {marker.at, 1});
    line->setPen(QPen(theme_->warning, 1));
    line->setAntialiased(false);
    const QString words = QString::fromStdString(marker.label);
    QRectF box(share_along(x_axis(panel), marker.at) * width, 0,
               metrics.horizontalAdvance(words) + 12, metrics.height());
    const bool before = box.right() > width;
    if (before) box.moveRight(box.left());
    while (std::ranges::any_of(labels, [&](const QRectF& each) { return each.intersects(box); }))
      box.moveTop(box.bottom());
    labels.push_back(box);
    auto* text = new QCPItemText(this);
    put(text, text->position, {marker.at, 0});
    text->setPositionAlignment(Qt::AlignTop | (before ? Qt::AlignRight : Qt::AlignLeft));
    text->setPadding({7, static_cast<int>(box.top()), 7, 0});
    text->setText(words);
    text->setFont(font());
    text->setColor(theme_->ink);
  }
}

void Canvas::fill_legend() {
  const int taken = (legend_needs_own_row() ? 0 : heading_width()) + 30;
  key_->setWrap(std::max((viewport().width() - taken) / widest_entry(), 1));
  std::set<QString> listed = {""};
  for (QCPGraph* graph : graphs.front()) {
    if (!listed.insert(graph->name()).second) continue;
    graph->addToLegend(key_);
    // Or the tails of letters are cut off in a picture that is enlarged.
    key_->itemWithPlottable(graph)->setMargins({0, 0, 0, 2});
  }
}

void Canvas::draw_figure(const FigureLook& look, std::size_t columns) {
  look_ = look;
  theme_ = look.theme;
  clearItems();
  clearPlottables();
  graphs.assign(figure.panels.size(), {});
  const std::string subject = figure.title + figure.cell + layout_of(figure.x);
  std::string layout = subject + theme_->name + heading().toStdString();
  for (const Panel& panel : figure.panels) layout += layout_of(panel.y);
  layout += !has_legend() ? "\nno legend" : legend_needs_own_row() ? "\nlegend below" : "";
  const bool same_subject = std::exchange(subject_, subject) == subject;
  if (std::exchange(layout_, layout) != layout) {
    std::optional<QCPRange> zoom;
    if (same_subject && !panels.empty() && std::ranges::count(moved_axes, x_axis(0)) > 0)
      zoom = x_axis(0)->range();
    lay_out();
    for (std::size_t i = 0; zoom && i < panels.size(); ++i)
      moved_axes.emplace_back(x_axis(i))->setRange(*zoom);
  }
  if (key_ != nullptr) key_->clearItems();
  share_height();
  fit_axes();

  for (std::size_t i = 0; i < panels.size(); ++i) {
    const Span shown{x_axis(i)->range().lower, x_axis(i)->range().upper};
    for (const Series& series : figure.panels[i].series) {
      // On a logarithmic axis, equal counts of points are not equal widths.
      const bool thin_out = is_line(series) && !figure.x.log && series.x.size() > 2 * columns + 8;
      add_series(i, thin_out ? decimated(series, shown, columns) : series);
    }
    double top_end = -1;
    double bottom_end = -1;
    for (const Guide& guide : figure.panels[i].guides) {
      if (guide.kind == Guide::Kind::kMarker) continue;
      add_guide(i, guide, is_labelled_at_top(guide) ? top_end : bottom_end);
    }
    add_markers(i);
  }
  if (panels.empty()) return;
  const bool crowded = std::ranges::any_of(figure.x.categories, [&](const std::string& name) {
    const int width = QFontMetrics(font()).horizontalAdvance(QString::fromStdString(name)) + 6;
    return width * x_axis(0)->range().size() > viewport().width() - 70;
  });
  x_axis(panels.size() - 1)->setTickLabelRotation(crowded ? -40 : 0);
  if (!heading().isEmpty()) add_heading();
  if (key_ != nullptr) fill_legend();
}

}  // namespace photorig::gui
