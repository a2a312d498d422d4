// A canvas that answers the pointer and the keys.
#pragma once

#include "host/gui/canvas.h"
#include "host/gui/plot.h"
#include "host/results/cursors.h"
#include "host/results/figure_view.h"

namespace photorig::gui {

class PointedCanvas final : public Canvas {
 public:
  explicit PointedCanvas(Plot& plot);

  void show_figure(Figure given);
  bool is_dragging() const { return dragged_level_ || (pressed_ && moving_); }
  QPointF pixel_of(std::size_t panel, double x, double y) const;
  QString reading() const;

  QString message;

 private:
  // One thing that the user can do: by its key, from the menu, and perhaps by a word at the foot.
  struct Offer {
    QString text;
    QKeyCombination key;
    std::function<void()> act;
    bool possible = true;
    std::optional<bool> on;  // if it is a switch
    QString word;
  };
  struct Word {
    Offer offer;
    QRect place;
  };
  // A marker on its way. It is drawn beside the real one, until a new figure comes.
  struct MarkerMove {
    std::size_t panel = 0;
    Guide marker;
  };

  // pointed_canvas.cpp: the figure, and the pointer.
  void view_anew();
  void redraw();
  bool is_drawn() const { return !panels.empty() && panels.size() == figure.panels.size(); }
  std::optional<std::size_t> panel_at(QPointF place) const;
  bool on_level(QPointF place) const;
  std::optional<MarkerMove> marker_at(QPointF place) const;
  std::optional<std::size_t> cursor_at(QPointF place) const;
  std::vector<QCPAxis*> axes_at(QPointF place, bool both) const;
  void moved(const std::vector<QCPAxis*>& axes);
  void show_all();
  void pan(QPointF from, QPointF to);
  void put_cursor(QPointF place);
  void move_marker(double x);
  void drop_marker();
  void wheelEvent(QWheelEvent* event) override;
  void mousePressEvent(QMouseEvent* event) override;
  void mouseMoveEvent(QMouseEvent* event) override;
  void mouseReleaseEvent(QMouseEvent* event) override;
  void mouseDoubleClickEvent(QMouseEvent* event) override;
  void leaveEvent(QEvent* event) override;
  void focusOutEvent(QFocusEvent* event) override;
  void resizeEvent(QResizeEvent* event) override;
  void showEvent(QShowEvent* event) override;
  void changeEvent(QEvent* event) override;

  // pointed_canvas_keys.cpp
  std::vector<Offer> offers();
  void change_view(const display::FigureView& view);
  void subtract_between_cursors();
  void choose_cursor(std::size_t which);
  void choose_next_marker();
  void step(int points, double share_of_view);
  void bring_into_view(double x);
  void zoom(double factor);
  Figure as_seen() const;
  void save_for_paper();
  void keyPressEvent(QKeyEvent* event) override;
  void contextMenuEvent(QContextMenuEvent* event) override;

  // pointed_canvas_paint.cpp: what lies over the figure, and is never saved with it.
  std::vector<Word> words();
  void paint_markers(QPainter& painter) const;
  void paint_cursors(QPainter& painter) const;
  void paint_nearest(QPainter& painter) const;
  void paintEvent(QPaintEvent* event) override;

  Plot& plot_;
  Figure given_;  // `figure` is this in `view_`
  display::FigureView view_;
  display::CursorPair cursors_;
  display::CursorPair before_click_;  // which may turn out to be half of a double click
  std::size_t chosen_ = 0;            // of the cursors
  QString hint_;                      // why the last key did nothing

  std::optional<QPointF> pointer_;
  std::optional<QPointF> pressed_;
  bool has_moved_ = false;
  bool drags_cursor_ = false;
  std::optional<double> dragged_level_;
  QCPRange held_span_;
  std::optional<MarkerMove> moving_;
  std::optional<MarkerMove> dropped_;
};

}  // namespace photorig::gui
