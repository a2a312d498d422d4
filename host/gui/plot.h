// Figures on the screen and on paper.
#pragma once

#include <QWidget>
#include <functional>
#include <memory>

#include "host/gui/figure.h"
#include "host/gui/figure_look.h"

class QPainter;

namespace photorig::gui {

class PointedCanvas;

// The wheel zooms and dragging pans, along one axis if done on that axis; a double click shows all.
// The pointer reads off the nearest value, and a click sets a cursor. The context menu lists what
// its keys do: cursors, baseline, linear scale, stimulus, copying and saving.
class Plot final : public QWidget {
 public:
  explicit Plot(const char* name);

  // Keeps the user's zoom while the title stays the same.
  void set_figure(Figure figure);
  // In place of a figure.
  void set_message(const QString& text);
  // As the user views it: perhaps linear, or less its baseline.
  const Figure& figure() const;
  // Of the horizontal axis; none without a figure.
  std::optional<Span> shown_span() const;
  bool is_dragging() const;
  // The screen's pixels across the plot.
  std::size_t columns() const;

  // The points that were handed to the painter for a series of the figure.
  Series drawn(std::size_t panel, std::size_t series) const;
  // Where a point of a panel lies in this widget.
  QPoint position_of(double x, double y, std::size_t panel = 0) const;
  // What stands in its corner: the cursors' values, or where a marker is going.
  QString reading() const;

  // The user has changed what is shown of the horizontal axis.
  std::function<void(Span)> on_zoom;
  // The user has let go of a draggable guide.
  std::function<void(double)> on_drag;
  // The user has let go of the marker with that id, at that place on the horizontal axis. The
  // marker moves only when a new figure has it there. Without this, markers cannot be dragged.
  std::function<void(const std::string& id, double at)> on_marker;

 private:
  PointedCanvas* canvas_;
};

// Gives the keys to the next plot in sight that has a figure, the results first.
void focus_next_plot(QWidget& window);

// Draws figures as lines and text.
class FigurePainter {
 public:
  explicit FigurePainter(QPaintDevice& device);
  ~FigurePainter();

  QPainter& painter();
  void draw(const Figure& figure, const QRect& place, const FigureLook& look = {});

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace photorig::gui
