// A figure laid out with QCustomPlot.
#pragma once

#include <qcustomplot.h>

#include <vector>

#include "host/gui/figure.h"
#include "host/gui/figure_look.h"

namespace photorig::gui {

class Canvas : public QCustomPlot {
 public:
  Canvas();

  // Fits the axes to the figure, but for those that the user has moved.
  void draw_figure(const FigureLook& look, std::size_t columns);

  Figure figure;
  // One of each for each panel, and a graph for each of its series.
  std::vector<QCPAxisRect*> panels;
  std::vector<std::vector<QCPGraph*>> graphs;
  std::vector<QCPAxis*> moved_axes;

  QCPAxis* x_axis(std::size_t panel) const { return panels[panel]->axis(QCPAxis::atBottom); }
  QCPAxis* y_axis(std::size_t panel) const { return panels[panel]->axis(QCPAxis::atLeft); }

 private:
  void lay_out();
  void set_up_axis(QCPAxis* axis, const Axis& wanted);
  void share_height();
  void fit_axes();
  void add_series(std::size_t panel, const Series& series);
  QCPGraph* add_graph(std::size_t panel, const Series& series, double errors);
  void add_guide(std::size_t panel, const Guide& guide, double& label_end);
  void add_markers(std::size_t panel);
  void add_heading();
  void fill_legend();
  QString heading() const;
  int heading_width() const;
  int widest_entry() const;
  bool has_legend() const;
  bool legend_needs_own_row() const;

  FigureLook look_;
  const Theme* theme_ = nullptr;
  std::string subject_;  // whose zoom is kept
  std::string layout_;   // what the present layout was made for
  QCPLegend* key_ = nullptr;
  QCPMarginGroup margins_{this};
};

}  // namespace photorig::gui
