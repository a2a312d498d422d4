// Something to paint on that becomes SVG, with text as text. Qt 6.4's own generator ignores
// clipping, so a curve would run over the axes wherever a range cuts it.
#pragma once

#include <QByteArray>
#include <QPaintDevice>
#include <QSizeF>
#include <QString>
#include <memory>

namespace photorig::gui {

// Its unit is the point. It takes paths, plain colours, text and upright rectangles to clip by.
class SvgPage final : public QPaintDevice {
 public:
  SvgPage(QSizeF size_mm, const QString& title);
  ~SvgPage() override;

  QPaintEngine* paintEngine() const override;
  // Once the painter has ended.
  QByteArray file() const;

 private:
  class Writer;

  int metric(PaintDeviceMetric which) const override;

  QSizeF size_mm_;
  QString title_;
  std::unique_ptr<Writer> writer_;
};

}  // namespace photorig::gui
