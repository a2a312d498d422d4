#include "host/gui/plot.h"

#include "host/gui/pointed_canvas.h"
#include "host/gui/widgets.h"

namespace photorig::gui {

Plot::Plot(const char* name) : canvas_(new PointedCanvas(*this)) {
  setObjectName(name);
  canvas_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Ignored);
  setLayout(column({canvas_}));
  setMinimumSize(160, 90);
  setFocusProxy(canvas_);
}

void Plot::set_figure(Figure figure) { canvas_->show_figure(std::move(figure)); }

void Plot::set_message(const QString& text) {
  canvas_->message = text;
  set_figure({});
}

const Figure& Plot::figure() const { return canvas_->figure; }

std::optional<Span> Plot::shown_span() const {
  if (canvas_->panels.empty()) return std::nullopt;
  return Span{canvas_->x_axis(0)->range().lower, canvas_->x_axis(0)->range().upper};
}

bool Plot::is_dragging() const { return canvas_->is_dragging(); }

std::size_t Plot::columns() const {
  return static_cast<std::size_t>(std::max(width() - 60, 100) * devicePixelRatioF());
}

Series Plot::drawn(std::size_t panel, std::size_t series) const {
  Series points;
  for (const QCPGraphData& point : *canvas_->graphs.at(panel).at(series)->data()) {
    points.add(point.key, point.value);
  }
  return points;
}

QPoint Plot::position_of(double x, double y, std::size_t panel) const {
  return canvas_->pixel_of(panel, x, y).toPoint();
}

QString Plot::reading() const { return canvas_->reading(); }

void focus_next_plot(QWidget& window) {
  std::vector<Plot*> plots;
  for (QWidget* each : window.findChildren<QWidget*>()) {
    auto* plot = dynamic_cast<Plot*>(each);
    if (plot != nullptr && plot->isVisible() && plot->window() == &window &&
        !plot->figure().panels.empty()) {
      plots.push_back(plot);
    }
  }
  if (plots.empty()) return;
  std::ranges::stable_sort(plots, std::greater(), [](const Plot* plot) {
    return std::pair(plot->objectName() == "results", plot->width() * plot->height());
  });
  auto next = std::ranges::find_if(plots, [](const Plot* plot) { return plot->hasFocus(); });
  if (next != plots.end()) ++next;
  if (next == plots.end()) next = plots.begin();
  (*next)->setFocus(Qt::ShortcutFocusReason);
}

struct FigurePainter::Parts {
  QCPPainter painter;
};

FigurePainter::FigurePainter(QPaintDevice& device) : parts_(std::make_unique<Parts>()) {
  if (!parts_->painter.begin(&device)) throw std::runtime_error("cannot begin to draw");
  parts_->painter.setModes(QCPPainter::pmVectorized | QCPPainter::pmNoCaching |
                           QCPPainter::pmNonCosmetic);
}

FigurePainter::~FigurePainter() = default;

QPainter& FigurePainter::painter() { return parts_->painter; }

void FigurePainter::draw(const Figure& figure, const QRect& place, const FigureLook& look) {
  Canvas canvas;
  QFont font = canvas.font();
  font.setHintingPreference(QFont::PreferNoHinting);
  // Without ligatures, a search for "fit" finds it.
  font.setStyleStrategy(QFont::PreferNoShaping);
  canvas.setFont(font);
  canvas.figure = figure;
  canvas.setViewport(QRect({}, place.size()));
  canvas.draw_figure(look, static_cast<std::size_t>(place.width()) * 2);
  parts_->painter.save();
  parts_->painter.translate(place.topLeft());
  canvas.toPainter(&parts_->painter, place.width(), place.height());
  parts_->painter.restore();
}

}  // namespace photorig::gui
