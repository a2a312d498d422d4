#include "host/gui/figure_file.h"

#include <fmt/format.h>

#include <QBuffer>
#include <QFileInfo>
#include <QPainter>
#include <QPdfWriter>

#include "host/gui/plot.h"
#include "host/gui/svg_page.h"
#include "host/gui/widgets.h"
#include "protocols/errors.h"
#include "protocols/version.h"

namespace photorig::gui {
namespace {

using display::Paper;

constexpr double kMmPerInch = 25.4;
constexpr double kPointsPerInch = 72;
// The height of a canvas's text. Lines and symbols keep their size beside it.
constexpr double kTextPixels = 11;
constexpr double kMostPixels = 1e8;

// What the canvas lays out, in its own pixels.
QSize canvas_size(const Figure& figure, const Paper& paper) {
  const double per_mm = kPointsPerInch / kMmPerInch * kTextPixels / paper.text_pt;
  const QSize least(130, 60 + 25 * static_cast<int>(figure.panels.size()));
  const QSize size(static_cast<int>(paper.width_mm * per_mm),
                   static_cast<int>(paper.height_mm * per_mm));
  if (size.width() >= least.width() && size.height() >= least.height()) return size;
  throw InputError(fmt::format("with text of {:g} pt, this figure needs {:.0f} by {:.0f} mm",
                               paper.text_pt, std::ceil(least.width() / per_mm),
                               std::ceil(least.height() / per_mm)));
}

void draw(QPaintDevice& device, double dpi, const Figure& figure, const Paper& paper,
          const Theme& theme) {
  const Figure framed = with_axes_of(paper, figure);
  const QSize size = canvas_size(figure, paper);
  FigurePainter painter(device);
  const double scale = dpi / kPointsPerInch * paper.text_pt / kTextPixels;
  painter.painter().scale(scale, scale);
  painter.draw(framed, QRect({}, size), {&theme, paper.heading, paper.legend, paper.grid});
}

QString ending_of(const QString& path) { return QFileInfo(path).suffix().toLower(); }

}  // namespace

QImage figure_image(const Figure& figure, const Paper& paper, const Theme& theme) {
  const QSizeF pixels = QSizeF(paper.width_mm, paper.height_mm) * paper.dpi / kMmPerInch;
  if (pixels.width() * pixels.height() > kMostPixels)
    throw InputError("that would be over 100 million pixels. Lower the dpi, or save SVG or PDF");
  QImage image(pixels.toSize(), QImage::Format_RGB32);
  image.fill(theme.card);
  draw(image, paper.dpi, figure, paper, theme);
  image.setDotsPerMeterX(qRound(1000 * paper.dpi / kMmPerInch));
  image.setDotsPerMeterY(image.dotsPerMeterX());
  return image;
}

QByteArray figure_file(const Figure& figure, const Paper& paper, const QString& ending) {
  // With the axes' own labels, which have the units.
  if (ending == "csv") return QByteArray::fromStdString(figure_csv(figure));
  const QSizeF size_mm(paper.width_mm, paper.height_mm);
  if (ending == "svg") {
    SvgPage page(size_mm, qs(figure.title));
    draw(page, kPointsPerInch, figure, paper, themes().front());
    return page.file();
  }
  QBuffer buffer;
  buffer.open(QIODevice::WriteOnly);
  if (ending == "png") {
    figure_image(figure, paper).save(&buffer, "PNG");
  } else {
    QPdfWriter pdf(&buffer);
    pdf.setResolution(96);
    pdf.setPageSize(QPageSize(size_mm, QPageSize::Millimeter, {}, QPageSize::ExactMatch));
    pdf.setPageMargins({});
    pdf.setTitle(qs(figure.title));
    pdf.setCreator(kSoftwareVersion);
    draw(pdf, pdf.resolution(), figure, paper, themes().front());
  }
  return buffer.data();
}

QStringList files_of_figure(const QString& path, const Paper& paper) {
  const QString ending = ending_of(path);
  if (!QStringList{"svg", "pdf", "png", "csv"}.contains(ending))
    throw InputError(path.toStdString() + ": a figure's name must end in .svg, .pdf, .png or .csv");
  QStringList files = {path};
  if (paper.csv && ending != "csv") files.push_back(path.chopped(ending.size()) + "csv");
  for (const QString& file : files) check_writable(file);
  return files;
}

void write_figure(const QString& path, const Figure& figure, const Paper& paper) {
  for (const QString& file : files_of_figure(path, paper))
    write_file(file, figure_file(figure, paper, ending_of(file)));
}

QString name_of_figure(const std::string& title) {
  QString name = qs(title).toLower();
  for (QChar& each : name) {
    if (!each.isLetterOrNumber()) each = ' ';
  }
  return name.simplified().replace(' ', '-');
}

}  // namespace photorig::gui
