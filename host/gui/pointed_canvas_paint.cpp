#include <cmath>

#include "host/gui/pointed_canvas.h"
#include "host/gui/widgets.h"

namespace photorig::gui {
namespace {

constexpr double kReadingPixels = 40;
// A smaller plot has no room for words at its foot.
constexpr QSize kLeastForWords(320, 150);

QRectF box_for(QPainter& painter, const QString& text) {
  return painter.boundingRect(QRectF(), Qt::AlignLeft, text).adjusted(-6, -4, 6, 4);
}

void paint_box(QPainter& painter, const QRectF& box, const QString& text) {
  const Theme& theme = current_theme();
  painter.setPen(theme.border);
  painter.setBrush(theme.window);
  painter.drawRoundedRect(box, 4, 4);
  painter.setPen(theme.ink);
  painter.drawText(box.adjusted(6, 4, 0, 0), Qt::AlignLeft, text);
}

}  // namespace

QString PointedCanvas::reading() const {
  if (!hint_.isEmpty()) return hint_;
  if (!moving_) return qs(cursors_text(figure, cursors_));
  const Guide& marker = moving_->marker;
  return qs(marker.label + " to " + place_text(figure.x, marker.at)) +
         (pressed_ ? "" : "\nEnter moves it there, M leaves it");
}

// Either side of the horizontal axis's label: what changes the view, and the rest.
std::vector<PointedCanvas::Word> PointedCanvas::words() {
  std::vector<Word> all;
  if (!is_drawn() || width() < kLeastForWords.width() || height() < kLeastForWords.height())
    return all;
  QRect label(0, height() - 18, fontMetrics().horizontalAdvance(qs(figure.x.label)) + 4, 17);
  label.moveLeft(panels.back()->rect().center().x() - label.width() / 2);
  int left = 2;
  int right = width() - 2;
  for (Offer& offer : offers()) {
    if (!offer.possible || offer.word.isEmpty()) continue;
    QRect place(left, height() - 18, fontMetrics().horizontalAdvance(offer.word) + 10, 17);
    if (offer.key.key() == Qt::Key_C || !offer.on) {
      place.moveRight(right);
      right = place.left() - 3;
    } else {
      left = place.right() + 3;
    }
    if (!place.intersects(label)) all.push_back({std::move(offer), place});
  }
  return all;
}

void PointedCanvas::paint_markers(QPainter& painter) const {
  const Theme& theme = current_theme();
  painter.setPen(Qt::NoPen);
  painter.setBrush(theme.warning);
  for (std::size_t i = 0; plot_.on_marker && i < panels.size(); ++i) {
    for (const Guide& guide : figure.panels[i].guides) {
      if (guide.kind != Guide::Kind::kMarker || !x_axis(i)->range().contains(guide.at)) continue;
      const QPointF top(x_axis(i)->coordToPixel(guide.at), panels[i]->top());
      painter.drawPolygon(
          QPolygonF({top + QPointF(-5, -2), top + QPointF(5, -2), top + QPointF(0, 7)}));
    }
  }
  const std::optional<MarkerMove>& move = moving_ ? moving_ : dropped_;
  if (!move || move->panel >= panels.size()) return;
  const double x = x_axis(move->panel)->coordToPixel(move->marker.at);
  painter.setPen(QPen(theme.warning, 2, Qt::DotLine));
  painter.drawLine(QLineF(x, panels[move->panel]->top(), x, panels[move->panel]->bottom()));
}

void PointedCanvas::paint_cursors(QPainter& painter) const {
  const Theme& theme = current_theme();
  std::vector<QPointF> spots;
  for (std::size_t i = 0; i < cursors_.size(); ++i) {
    const auto point = cursors_[i] ? point_of(figure, *cursors_[i]) : std::nullopt;
    if (!point || !x_axis(0)->range().contains(point->x())) continue;
    const QPointF spot = spots.emplace_back(pixel_of(cursors_[i]->panel, point->x(), point->y()));
    const QRect area = panels[cursors_[i]->panel]->rect();
    painter.setPen(QPen(theme.ink, 1, i == chosen_ ? Qt::SolidLine : Qt::DotLine));
    painter.setBrush(Qt::NoBrush);
    painter.drawLine(QLineF(spot.x(), panels.front()->top(), spot.x(), panels.back()->bottom()));
    painter.setPen(QPen(theme.ink, 1.5));
    if (y_axis(cursors_[i]->panel)->range().contains(point->y())) painter.drawEllipse(spot, 5, 5);
    painter.drawText(QPointF(spot.x() + 4, area.bottom() - 3), QString::number(i + 1));
  }
  const QString text = reading();
  if (text.isEmpty()) return;
  // In the first corner that hides neither cursor's point.
  const QRectF area = QRectF(panels.front()->rect()).adjusted(2, 2, -2, -16);
  QRectF box = box_for(painter, text);
  const double right = std::max(area.right() - box.width(), 0.0);
  const double low = std::max(area.bottom() - box.height(), area.top());
  for (const QPointF corner : {QPointF(right, area.top()), QPointF(right, low), area.topLeft(),
                               QPointF(right, area.top())}) {
    box.moveTo(corner);
    const auto is_hidden = [&](QPointF spot) { return box.adjusted(-6, -6, 6, 6).contains(spot); };
    if (std::ranges::none_of(spots, is_hidden)) break;
  }
  paint_box(painter, box, text);
}

void PointedCanvas::paint_nearest(QPainter& painter) const {
  const std::optional<std::size_t> panel = panel_at(*pointer_);
  if (!panel) return;
  double nearest = kReadingPixels;
  std::optional<display::Cursor> found;
  for (std::size_t i = 0; i < graphs[*panel].size(); ++i) {
    const QCPGraph* graph = graphs[*panel][i];
    // A measured point goes before the line through it.
    const double handicap = graph->scatterStyle().isNone() ? 8 : 0;
    for (const QCPGraphData& point : *graph->data()) {
      const QPointF place = graph->coordsToPixels(point.key, point.value);
      const double distance = QLineF(place, *pointer_).length() + handicap;
      if (std::isnan(point.value) || !(distance < nearest)) continue;
      nearest = distance;
      found = display::Cursor{*panel, i, figure.panels[*panel].series[i].name, point.key};
    }
  }
  const std::optional<display::CursorPoint> point = found ? point_of(figure, *found) : std::nullopt;
  if (!point) return;
  const QPointF spot = pixel_of(*panel, point->x(), point->y());
  const QString text =
      qs((found->name.empty() ? "" : found->name + "\n") + point_text(figure, *panel, *point));
  QRectF box = box_for(painter, text);
  box.moveTo(spot.x() + box.width() + 12 < width() ? spot.x() + 12
                                                   : std::max(spot.x() - box.width() - 12, 0.0),
             std::max(spot.y() - box.height() - 8, 1.0));
  painter.setPen(current_theme().ink);
  painter.setBrush(Qt::NoBrush);
  painter.drawEllipse(spot, 6, 6);
  paint_box(painter, box, text);
}

void PointedCanvas::paintEvent(QPaintEvent* event) {
  Canvas::paintEvent(event);
  const Theme& theme = current_theme();
  QPainter painter(this);
  painter.setRenderHint(QPainter::Antialiasing);
  painter.setPen(theme.faint);
  if (figure.panels.empty())
    painter.drawText(rect().adjusted(12, 0, -12, 0), Qt::AlignCenter | Qt::TextWordWrap, message);
  if (!is_drawn()) return;
  for (const auto& [offer, place] : words()) {
    const bool on = offer.on.value_or(false);
    painter.setPen(on ? theme.accent : theme.border);
    painter.setBrush(on ? theme.border : theme.card);
    painter.drawRoundedRect(QRectF(place).adjusted(0.5, 0.5, -0.5, -0.5), 3, 3);
    painter.setPen(on ? theme.ink : theme.faint);
    painter.drawText(place, Qt::AlignCenter, offer.word);
  }
  if (hasFocus()) painter.fillRect(0, 0, 2, height() - 20, theme.accent);
  paint_markers(painter);
  paint_cursors(painter);
  // Its box would cover that of the cursors.
  if (pointer_ && !pressed_ && reading().isEmpty()) paint_nearest(painter);
}

}  // namespace photorig::gui
