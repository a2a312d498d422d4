// Figures on the screen and on paper.
#pragma once

#include <QWidget>
#include <functional>
#include <memory>

#include "host/gui/figure.h"

class QPainter;

namespace photorig::gui {

class PointedCanvas;

// The wheel zooms and dragging pans, along one axis if done on that axis; a double click shows all.
// The pointer reads off the nearest value, and the context menu copies and saves.
class Plot final : public QWidget {
 public:
  explicit Plot(const char* name);

  // Keeps the user's zoom while the title stays the same.
  void set_figure(Figure figure);
  // In place of a figure.
  void set_message(const QString& text);
  const Figure& figure() const;
  // Of the horizontal axis; none without a figure.
  std::optional<Span> shown_span() const;
  bool is_dragging() const;
  // The screen's pixels across the plot.
  std::size_t columns() const;

  // The points that were handed to the painter for a series of the figure.
  Series drawn(std::size_t panel, std::size_t series) const;
  // Where a point of the first panel lies in this widget.
  QPoint position_of(double x, double y) const;

  // The user has changed what is shown of the horizontal axis.
  std::function<void(Span)> on_zoom;
  // The user has let go of a draggable guide.
  std::function<void(double)> on_drag;
  // The user has let go of the marker with that id, at that place on the horizontal axis.
  std::function<void(const std::string& id, double at)> on_marker;

 private:
  PointedCanvas* canvas_;
};

// Draws figures as lines and text, in the light theme.
class FigurePainter {
 public:
  explicit FigurePainter(QPaintDevice& device);
  ~FigurePainter();

  QPainter& painter();
  void draw(const Figure& figure, const QRect& place);

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace photorig::gui
