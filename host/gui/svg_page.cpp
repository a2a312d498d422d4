#include "host/gui/svg_page.h"

#include <QFontInfo>
#include <QPaintEngine>
#include <QPainter>
#include <QPainterPath>
#include <QtMath>
#include <cmath>
#include <optional>

namespace photorig::gui {
namespace {

constexpr double kPointsPerMm = 72 / 25.4;

QString number(double value) { return QString::number(std::round(value * 100) / 100, 'g', 10); }

QString pair(QPointF point) { return number(point.x()) + " " + number(point.y()); }

QString attribute(const char* name, const QString& value) {
  return " " + QString(name) + "=\"" + value + "\"";
}

// XML has no way to write control characters.
QString escaped(QString text) {
  text.removeIf([](QChar each) { return each.unicode() < 0x20 || each.unicode() >= 0xFFFE; });
  return text.toHtmlEscaped();
}

QString paint(const char* name, const char* opacity, const QColor& colour) {
  return attribute(name, colour.name()) +
         (colour.alpha() < 255 ? attribute(opacity, number(colour.alphaF())) : "");
}

QString outline_of(const QPainterPath& path) {
  QString outline;
  for (int i = 0; i < path.elementCount(); ++i) {
    const QPainterPath::Element part = path.elementAt(i);
    outline += part.isMoveTo() ? "M" : part.isLineTo() ? "L" : part.isCurveTo() ? "C" : " ";
    outline += pair(part);
  }
  return outline;
}

QString stroke_of(const QPen& pen, double scale) {
  if (pen.style() == Qt::NoPen) return {};
  const double width = scale * (pen.widthF() > 0 ? pen.widthF() : 1);
  QString stroke =
      paint("stroke", "stroke-opacity", pen.color()) + attribute("stroke-width", number(width));
  if (pen.capStyle() != Qt::FlatCap)
    stroke += attribute("stroke-linecap", pen.capStyle() == Qt::RoundCap ? "round" : "square");
  if (pen.style() == Qt::SolidLine) return stroke;
  QStringList dashes;
  for (const double dash : pen.dashPattern()) dashes.push_back(number(dash * width));
  return stroke + attribute("stroke-dasharray", dashes.join(' '));
}

}  // namespace

class SvgPage::Writer final : public QPaintEngine {
 public:
  Writer() : QPaintEngine(AllFeatures) {}

  bool begin(QPaintDevice* /*device*/) override { return true; }
  bool end() override {
    end_text();
    if (clip_) body += "</g>\n";
    return true;
  }
  Type type() const override { return User; }
  // Each thing that is drawn asks the painter for what it needs.
  void updateState(const QPaintEngineState& /*state*/) override {}
  void drawPixmap(const QRectF& /*place*/, const QPixmap& /*picture*/,
                  const QRectF& /*part*/) override {}

  void drawPath(const QPainterPath& path) override { add_path(path, painter()->brush()); }

  using QPaintEngine::drawPolygon;
  void drawPolygon(const QPointF* points, int count, PolygonDrawMode mode) override {
    QPainterPath path;
    path.addPolygon(QPolygonF(QList<QPointF>(points, points + count)));
    if (mode != PolylineMode) path.closeSubpath();
    add_path(path, mode == PolylineMode ? QBrush() : painter()->brush());
  }

  // Qt hands a label over in pieces, one for each alphabet. To be edited it must be whole.
  void drawTextItem(const QPointF& start, const QTextItem& item) override {
    const QTransform& to_page = painter()->worldTransform();
    const QPointF place = to_page.map(start);
    const QString style =
        attribute("font-family", escaped(QFontInfo(painter()->font()).family()) + ", sans-serif") +
        attribute("font-size", number(scale() * painter()->font().pixelSize())) +
        paint("fill", "fill-opacity", painter()->pen().color());
    if (!text_ || text_->style != style || QLineF(text_->end, place).length() > scale()) {
      end_text();
      // A label must be free to grow when it is edited.
      follow_clip(false);
      const double degrees = qRadiansToDegrees(std::atan2(to_page.m12(), to_page.m11()));
      body += "<text xml:space=\"preserve\"" + attribute("x", number(place.x())) +
              attribute("y", number(place.y())) + style;
      if (std::abs(degrees) > 0.01)
        body += attribute("transform", "rotate(" + number(degrees) + " " + pair(place) + ")");
      body += ">";
    }
    body += escaped(item.text());
    text_ = OpenText{style, to_page.map(start + QPointF(item.width(), 0))};
  }

  QString clips;
  QString body;

 private:
  struct OpenText {
    QString style;
    QPointF end;
  };

  double scale() const { return std::sqrt(std::abs(painter()->worldTransform().determinant())); }

  void end_text() {
    if (std::exchange(text_, std::nullopt)) body += "</text>\n";
  }

  void add_path(const QPainterPath& path, const QBrush& brush) {
    const QString stroke = stroke_of(painter()->pen(), scale());
    const bool filled = brush.style() != Qt::NoBrush;
    if (path.isEmpty() || (stroke.isEmpty() && !filled)) return;
    end_text();
    follow_clip(painter()->hasClipping());
    body += "<path" +
            (filled ? paint("fill", "fill-opacity", brush.color()) : attribute("fill", "none")) +
            stroke + attribute("d", outline_of(painter()->worldTransform().map(path))) + "/>\n";
  }

  void follow_clip(bool clipped) {
    std::optional<QString> clip;
    const QRectF area = painter()->worldTransform().mapRect(painter()->clipBoundingRect());
    const QRectF page(0, 0, paintDevice()->width(), paintDevice()->height());
    // What only keeps the drawing on the page would be in an editor's way.
    const double slack = 2 + 2 * scale();
    if (clipped && !area.adjusted(-slack, -slack, slack, slack).contains(page)) {
      clip = attribute("x", number(area.x())) + attribute("y", number(area.y())) +
             attribute("width", number(area.width())) + attribute("height", number(area.height()));
    }
    if (clip == clip_) return;
    if (std::exchange(clip_, clip)) body += "</g>\n";
    if (!clip) return;
    const bool is_new = !known_clips_.contains(*clip);
    if (is_new) known_clips_.push_back(*clip);
    const QString id = "panel" + QString::number(known_clips_.indexOf(*clip) + 1);
    if (is_new) clips += "<clipPath" + attribute("id", id) + "><rect" + *clip + "/></clipPath>\n";
    body += "<g" + attribute("clip-path", "url(#" + id + ")") + ">\n";
  }

  std::optional<OpenText> text_;
  std::optional<QString> clip_;
  QStringList known_clips_;
};

SvgPage::SvgPage(QSizeF size_mm, const QString& title)
    : size_mm_(size_mm), title_(title), writer_(std::make_unique<Writer>()) {}

SvgPage::~SvgPage() = default;

QPaintEngine* SvgPage::paintEngine() const { return writer_.get(); }

int SvgPage::metric(PaintDeviceMetric which) const {
  switch (which) {
    case PdmWidth:
      return qCeil(size_mm_.width() * kPointsPerMm);
    case PdmHeight:
      return qCeil(size_mm_.height() * kPointsPerMm);
    case PdmWidthMM:
      return qRound(size_mm_.width());
    case PdmHeightMM:
      return qRound(size_mm_.height());
    case PdmNumColors:
      return 1 << 24;
    case PdmDepth:
      return 32;
    case PdmDpiX:
    case PdmDpiY:
    case PdmPhysicalDpiX:
    case PdmPhysicalDpiY:
      return 72;
    case PdmDevicePixelRatio:
      return 1;
    default:
      return QPaintDevice::metric(which);
  }
}

QByteArray SvgPage::file() const {
  const QSizeF size = size_mm_ * kPointsPerMm;
  const QString text =
      "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<svg xmlns=\"http://www.w3.org/2000/svg\"" +
      attribute("width", number(size_mm_.width()) + "mm") +
      attribute("height", number(size_mm_.height()) + "mm") +
      attribute("viewBox", "0 0 " + pair({size.width(), size.height()})) +
      attribute("stroke-linejoin", "round") + ">\n<title>" + escaped(title_) +
      "</title>\n<defs>\n" + writer_->clips + "</defs>\n" + writer_->body + "</svg>\n";
  return text.toUtf8();
}

}  // namespace photorig::gui
