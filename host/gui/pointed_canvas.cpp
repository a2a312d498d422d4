#include "host/gui/pointed_canvas.h"

#include <cmath>

namespace photorig::gui {
namespace {

constexpr double kGripPixels = 9;

template <class AnyFigure>
auto* draggable_in(AnyFigure& figure) {
  decltype(figure.panels[0].guides.data()) none = nullptr;
  if (figure.panels.empty()) return none;
  auto& guides = figure.panels[0].guides;
  const auto found = std::ranges::find(guides, Guide::Kind::kDraggable, &Guide::kind);
  return found != guides.end() ? &*found : none;
}

double along(const QCPAxis* axis, QPointF place) {
  return axis->orientation() == Qt::Horizontal ? place.x() : place.y();
}

}  // namespace

// A plot is no stop on the way through a form.
PointedCanvas::PointedCanvas(Plot& plot) : plot_(plot) { setFocusPolicy(Qt::ClickFocus); }

void PointedCanvas::show_figure(Figure given) {
  if (given.title != given_.title || given.cell != given_.cell || given.panels.empty()) {
    cursors_ = before_click_ = {};
    if (moving_ || drags_cursor_) pressed_.reset();
    moving_.reset();
    hint_.clear();
    if (std::exchange(view_.baseline, std::nullopt)) view_.less_baseline = false;
  }
  dropped_.reset();
  given_ = std::move(given);
  view_anew();
}

void PointedCanvas::view_anew() {
  figure = viewed(given_, view_);
  redraw();
}

void PointedCanvas::redraw() {
  if (!isVisible()) return;
  if (bufferDevicePixelRatio() != devicePixelRatioF())
    setBufferDevicePixelRatio(devicePixelRatioF());
  if (Guide* guide = draggable_in(figure); guide != nullptr && dragged_level_)
    guide->at = *dragged_level_;
  draw_figure({&current_theme()}, plot_.columns());
  replot(rpQueuedRefresh);
}

QPointF PointedCanvas::pixel_of(std::size_t panel, double x, double y) const {
  return {x_axis(panel)->coordToPixel(x), y_axis(panel)->coordToPixel(y)};
}

std::optional<std::size_t> PointedCanvas::panel_at(QPointF place) const {
  for (std::size_t i = 0; is_drawn() && i < panels.size(); ++i) {
    if (panels[i]->rect().contains(place.toPoint())) return i;
  }
  return std::nullopt;
}

bool PointedCanvas::on_level(QPointF place) const {
  const Guide* guide = draggable_in(figure);
  return guide != nullptr && panel_at(place) == std::size_t{0} &&
         std::abs(y_axis(0)->coordToPixel(guide->at) - place.y()) < kGripPixels;
}

std::optional<PointedCanvas::MarkerMove> PointedCanvas::marker_at(QPointF place) const {
  const std::optional<std::size_t> panel = panel_at(place);
  if (!panel || !plot_.on_marker) return std::nullopt;
  std::optional<MarkerMove> found;
  double nearest = kGripPixels;
  for (const Guide& guide : figure.panels[*panel].guides) {
    const double distance = std::abs(x_axis(*panel)->coordToPixel(guide.at) - place.x());
    if (guide.kind != Guide::Kind::kMarker || !(distance < nearest)) continue;
    nearest = distance;
    found = MarkerMove{*panel, guide};
  }
  return found;
}

std::optional<std::size_t> PointedCanvas::cursor_at(QPointF place) const {
  std::optional<std::size_t> found;
  double nearest = kGripPixels;
  for (std::size_t i = 0; panel_at(place) && i < cursors_.size(); ++i) {
    const auto point = cursors_[i] ? point_of(figure, *cursors_[i]) : std::nullopt;
    if (!point) continue;
    const double distance = std::abs(x_axis(0)->coordToPixel(point->x()) - place.x());
    if (distance >= nearest) continue;
    nearest = distance;
    found = i;
  }
  return found;
}

// Over a panel's own axis that one, and else the shared one. With `both`, inside a panel both.
std::vector<QCPAxis*> PointedCanvas::axes_at(QPointF place, bool both) const {
  std::vector<QCPAxis*> axes;
  for (std::size_t i = 0; i < panels.size(); ++i) {
    const QRect area = panels[i]->rect();
    const bool level = place.y() >= area.top() && place.y() <= area.bottom();
    if (level && place.x() < area.left()) return {y_axis(i)};
    if (level && both) axes.push_back(y_axis(i));
    axes.push_back(x_axis(i));
  }
  return axes;
}

void PointedCanvas::moved(const std::vector<QCPAxis*>& axes) {
  for (QCPAxis* axis : axes) {
    if (std::ranges::count(moved_axes, axis) == 0) moved_axes.push_back(axis);
  }
  redraw();
  if (plot_.on_zoom && !panels.empty()) plot_.on_zoom(*plot_.shown_span());
}

void PointedCanvas::show_all() {
  moved_axes.clear();
  moved({});
}

void PointedCanvas::pan(QPointF from, QPointF to) {
  // Sideways, the values keep fitting themselves to what is in view.
  const bool both = std::abs(to.y() - pressed_->y()) > 20;
  const std::vector<QCPAxis*> axes = axes_at(*pressed_, both);
  for (QCPAxis* axis : axes) {
    const double shift = along(axis, from - to);
    axis->setRange(axis->pixelToCoord(axis->coordToPixel(axis->range().lower) + shift),
                   axis->pixelToCoord(axis->coordToPixel(axis->range().upper) + shift));
  }
  moved(axes);
}

// The first click sets cursor 1, and any later one cursor 2, on the series that is nearest there.
void PointedCanvas::put_cursor(QPointF place) {
  const std::optional<std::size_t> panel = panel_at(place);
  if (!panel) return;
  const std::vector<Series>& series = figure.panels[*panel].series;
  const std::size_t which = cursors_[0] && point_of(figure, *cursors_[0]) ? 1 : 0;
  double nearest = HUGE_VAL;
  for (std::size_t i = 0; i < series.size(); ++i) {
    const display::Cursor cursor{*panel, i, series[i].name, x_axis(0)->pixelToCoord(place.x())};
    const std::optional<display::CursorPoint> point = point_of(figure, cursor);
    if (!point) continue;
    // A measured point goes before the line through it.
    const double distance = QLineF(pixel_of(*panel, point->x(), point->y()), place).length() +
                            (is_line(series[i]) ? kGripPixels : 0);
    if (!(distance < nearest)) continue;
    nearest = distance;
    cursors_[chosen_ = which] = cursor;
  }
}

// No further than the panel's data go.
void PointedCanvas::move_marker(double x) {
  if (!is_drawn() || moving_->panel >= panels.size()) return;
  Span data{HUGE_VAL, -HUGE_VAL};
  for (const Series& series : figure.panels[moving_->panel].series) {
    if (series.x.empty()) continue;
    data = {std::min(data.from, series.x.front()), std::max(data.to, series.x.back())};
  }
  moving_->marker.at = data.size() >= 0 ? std::clamp(x, data.from, data.to) : x;
}

void PointedCanvas::drop_marker() {
  dropped_ = std::exchange(moving_, std::nullopt);
  const Guide marker = dropped_->marker;
  if (plot_.on_marker) plot_.on_marker(marker.id, marker.at);
}

void PointedCanvas::wheelEvent(QWheelEvent* event) {
  const std::vector<QCPAxis*> axes = axes_at(event->position(), false);
  for (QCPAxis* axis : axes) {
    axis->scaleRange(std::pow(0.8, event->angleDelta().y() / 120.0),
                     axis->pixelToCoord(along(axis, event->position())));
  }
  moved(axes);
}

void PointedCanvas::mousePressEvent(QMouseEvent* event) {
  if (event->button() != Qt::LeftButton) return;
  const QPointF place = event->position();
  hint_.clear();
  before_click_ = cursors_;
  for (const Word& word : words()) {
    if (!word.place.contains(place.toPoint())) continue;
    word.offer.act();
    before_click_ = cursors_;
    return update();
  }
  moving_ = marker_at(place);
  const std::optional<std::size_t> cursor = cursor_at(place);
  drags_cursor_ = !moving_ && cursor && !on_level(place);
  if (drags_cursor_) chosen_ = *cursor;
  if (!moving_ && on_level(place)) {
    dragged_level_ = draggable_in(figure)->at;
    held_span_ = y_axis(0)->range();
  }
  pressed_ = pointer_ = place;
  has_moved_ = false;
}

void PointedCanvas::mouseMoveEvent(QMouseEvent* event) {
  const QPointF place = event->position();
  if (pressed_ && !has_moved_ && (place - *pressed_).manhattanLength() < 4) return;
  const QPointF before = std::exchange(pointer_, place).value_or(place);
  has_moved_ = true;
  if (!is_drawn()) return;
  const QCPRange shown = x_axis(0)->range();
  const double x = std::clamp(x_axis(0)->pixelToCoord(place.x()), shown.lower, shown.upper);
  if (!pressed_) {
    setCursor(!panel_at(place)                       ? Qt::ArrowCursor
              : on_level(place)                      ? Qt::SizeVerCursor
              : marker_at(place) || cursor_at(place) ? Qt::SizeHorCursor
                                                     : Qt::CrossCursor);
  } else if (dragged_level_) {
    dragged_level_ =
        std::clamp(y_axis(0)->pixelToCoord(place.y()), held_span_.lower, held_span_.upper);
    redraw();
  } else if (moving_) {
    move_marker(x);
  } else if (drags_cursor_) {
    if (cursors_[chosen_]) cursors_[chosen_]->x = x;
  } else {
    pan(before, place);
  }
  update();
}

void PointedCanvas::mouseReleaseEvent(QMouseEvent* /*event*/) {
  const std::optional<QPointF> pressed = std::exchange(pressed_, std::nullopt);
  const std::optional<double> level = std::exchange(dragged_level_, std::nullopt);
  if (!pressed) return;
  if (!has_moved_) {
    moving_.reset();
    if (!drags_cursor_) put_cursor(*pressed);
  } else if (moving_) {
    drop_marker();
  } else if (level && plot_.on_drag && draggable_in(given_) != nullptr) {
    // Its owner knows nothing of a baseline that the view has subtracted.
    const Figure still = viewed(given_, view_);
    plot_.on_drag(*level + draggable_in(given_)->at - draggable_in(still)->at);
  }
  update();
}

void PointedCanvas::mouseDoubleClickEvent(QMouseEvent* event) {
  const auto is_under = [&](const Word& word) { return word.place.contains(event->pos()); };
  if (std::ranges::any_of(words(), is_under)) return mousePressEvent(event);
  cursors_ = before_click_;
  show_all();
}

void PointedCanvas::leaveEvent(QEvent* /*event*/) {
  pointer_.reset();
  update();
}

void PointedCanvas::focusOutEvent(QFocusEvent* /*event*/) {
  if (!pressed_) moving_.reset();
  update();
}

void PointedCanvas::resizeEvent(QResizeEvent* event) {
  Canvas::resizeEvent(event);
  redraw();
}

void PointedCanvas::showEvent(QShowEvent* /*event*/) { redraw(); }

void PointedCanvas::changeEvent(QEvent* event) {
  if (event->type() == QEvent::StyleChange) redraw();
}

}  // namespace photorig::gui
