#include "host/gui/pages.h"

#include <QPainter>
#include <QTextLayout>
#include <algorithm>
#include <memory>
#include <numeric>

#include "host/gui/theme.h"
#include "protocols/version.h"

namespace photorig::gui {
namespace {

using Face = Pages::Face;

// In 96ths of an inch, so that figures are laid out as on a screen.
constexpr double kLeft = 68;
constexpr double kWidth = 658;
constexpr double kTop = 60;
constexpr double kBottom = 1050;
constexpr double kLeading = 1.15;
constexpr double kWarningIndent = 8;

QPdfWriter& set_up(QPdfWriter& pdf, const std::string& title) {
  pdf.setResolution(96);
  pdf.setPageSize(QPageSize(QPageSize::A4));
  pdf.setPageMargins({});
  pdf.setTitle(QString::fromStdString(title));
  pdf.setCreator(kSoftwareVersion);
  return pdf;
}

QFont font_of(Face face) {
  constexpr std::array kPixels = {24, 17, 12, 11, 10, 10, 10};
  QFont font;
  if (face == Face::kCode) {
    font.setFamilies({"DejaVu Sans Mono", "monospace"});
    font.setStyleHint(QFont::Monospace);
  }
  font.setPixelSize(kPixels.at(static_cast<std::size_t>(face)));
  font.setBold(face <= Face::kSubheading);
  font.setHintingPreference(QFont::PreferNoHinting);
  // Without ligatures, a search for "fit" finds it.
  font.setStyleStrategy(QFont::PreferNoShaping);
  return font;
}

std::vector<std::unique_ptr<QTextLayout>> paragraphs_of(const std::string& words, Face face,
                                                        double width, QPaintDevice& device) {
  QTextOption wrapping;
  wrapping.setWrapMode(QTextOption::WrapAtWordBoundaryOrAnywhere);
  wrapping.setUseDesignMetrics(true);
  QString plain = QString::fromStdString(words).remove('\r').replace('\t', "  ");
  while (plain.endsWith('\n')) plain.chop(1);
  std::vector<std::unique_ptr<QTextLayout>> paragraphs;
  for (const QString& paragraph : plain.split('\n')) {
    QFont font = font_of(face);
    const auto needs_shaping = [](QChar letter) {
      return letter.script() > QChar::Script_Cyrillic;
    };
    if (std::ranges::any_of(paragraph, needs_shaping)) font.setStyleStrategy(QFont::PreferDefault);
    QTextLayout& layout =
        *paragraphs.emplace_back(std::make_unique<QTextLayout>(paragraph, font, &device));
    layout.setTextOption(wrapping);
    layout.beginLayout();
    for (QTextLine line = layout.createLine(); line.isValid(); line = layout.createLine()) {
      line.setLineWidth(width - (face == Face::kWarning ? kWarningIndent : 0));
    }
    layout.endLayout();
  }
  return paragraphs;
}

// Returns how far down the next begins. A warning has a bar, which also shows in black and white.
double draw_line(QPainter& painter, const QTextLine& line, Face face, QPointF place) {
  const Theme& theme = themes().front();
  const double height = kLeading * line.height();
  if (face == Face::kWarning) {
    painter.fillRect(QRectF(place, QSizeF(3, height)), theme.warning);
    place.rx() += kWarningIndent;
  }
  painter.setPen(face == Face::kSmall ? theme.faint : theme.ink);
  line.draw(&painter, place);
  return height;
}

}  // namespace

Pages::Pages(QIODevice& file, std::string footer)
    : pdf_(&file), painter_(set_up(pdf_, footer)), footer_(std::move(footer)), y_(kTop) {
  write_footer();
}

void Pages::write_footer() {
  QPainter& painter = painter_.painter();
  painter.setFont(font_of(Face::kSmall));
  painter.setPen(themes().front().faint);
  const QRectF line(kLeft, kBottom + 18, kWidth, 16);
  painter.drawText(
      line, Qt::AlignLeft | Qt::TextSingleLine,
      painter.fontMetrics().elidedText(QString::fromStdString(footer_), Qt::ElideMiddle,
                                       static_cast<int>(kWidth) - 60));
  painter.drawText(line, Qt::AlignRight, QString::number(page_));
}

void Pages::new_page() {
  if (y_ == kTop) return;
  pdf_.newPage();
  ++page_;
  y_ = kTop;
  write_footer();
}

void Pages::make_room(double height) {
  if (y_ + height > kBottom) new_page();
}

void Pages::rule() {
  painter_.painter().setPen(QPen(themes().front().border, 0.7));
  painter_.painter().drawLine(QLineF(kLeft, y_ + 1, kLeft + kWidth, y_ + 1));
  y_ += 4;
}

void Pages::write(const std::string& words, Face face, double left, double width) {
  for (const std::unique_ptr<QTextLayout>& layout : paragraphs_of(words, face, width, pdf_)) {
    for (int i = 0; i < layout->lineCount(); ++i) {
      make_room(layout->lineAt(i).height());
      y_ += draw_line(painter_.painter(), layout->lineAt(i), face, {left, y_});
    }
  }
}

double Pages::set_block(const Block& block, double width, double figure_height,
                        std::optional<QPointF> place) {
  const bool has_figure = !block.figure.panels.empty();
  const double figure_width = has_figure ? kWidth / 2 : 0;
  double height = 0;
  for (const auto& [words, face] : block.lines) {
    for (const auto& layout : paragraphs_of(words, face, width - figure_width - 8, pdf_)) {
      for (int i = 0; i < layout->lineCount(); ++i) {
        if (place)
          draw_line(painter_.painter(), layout->lineAt(i), face, *place + QPointF(0, height));
        height += kLeading * layout->lineAt(i).height();
      }
    }
    height += 1;
  }
  if (!has_figure) return height;
  if (place) {
    // With smaller letters than a whole figure has.
    constexpr double kScale = 0.8;
    QPainter& painter = painter_.painter();
    painter.save();
    painter.translate(*place + QPointF(width - figure_width, 0));
    painter.scale(kScale, kScale);
    painter_.draw(block.figure,
                  QRectF(0, 0, figure_width / kScale, figure_height / kScale).toRect());
    painter.restore();
  }
  return std::max(height, figure_height);
}

void Pages::blocks(std::span<const Block> blocks) {
  constexpr double kGap = 8;
  constexpr double kLeastFigure = 125;
  constexpr double kLeastScale = 0.6;
  double figure_height = 250;
  double scale = 1;
  const auto fits = [&] {
    double height = 0;
    for (const Block& each : blocks)
      height += set_block(each, kWidth / scale, figure_height, {}) + kGap;
    return y_ + height * scale <= kBottom;
  };
  while (figure_height > kLeastFigure && !fits()) figure_height -= 5;
  while (scale > kLeastScale && !fits()) scale -= 0.02;
  QPainter& painter = painter_.painter();
  for (const Block& each : blocks) {
    const double height = set_block(each, kWidth / scale, figure_height, {}) * scale;
    make_room(height);
    painter.save();
    painter.translate(kLeft, y_);
    painter.scale(scale, scale);
    set_block(each, kWidth / scale, figure_height, QPointF());
    painter.restore();
    y_ += height + kGap * scale - 4;
    if (&each != &blocks.back()) rule();
  }
  y_ += 4;
}

void Pages::text(const std::string& words, Face face) {
  if (face <= Face::kSubheading) {
    make_room(face == Face::kSubheading ? 80 : 140);
    if (y_ > kTop) y_ += face == Face::kSubheading ? 10 : 18;
  }
  write(words, face, kLeft, kWidth);
  if (face <= Face::kHeading) rule();
  y_ += 4;
}

void Pages::figure(const Figure& figure) {
  const int height = figure.panels.size() > 1 ? 320 : 280;
  make_room(height + 70);
  text("Figure " + std::to_string(++figures_) + ". " + figure.title, Face::kSubheading);
  painter_.draw(figure, QRectF(kLeft, y_, kWidth, height).toRect());
  y_ += height + 2;
  if (!figure.caption.empty()) text(figure.caption, Face::kSmall);
}

void Pages::facts(const std::vector<Row>& rows) {
  constexpr double kNameWidth = 130;
  for (const Row& fact : rows) {
    if (fact.at(1).empty()) continue;
    make_room(30);
    const double top = y_;
    write(fact[0], Face::kSmall, kLeft, kNameWidth - 8);
    const double end_of_name = std::exchange(y_, top - 1);
    const int page = page_;
    write(fact[1], Face::kBody, kLeft + kNameWidth, kWidth - kNameWidth);
    y_ = (page == page_ ? std::max(y_, end_of_name) : y_) + 2;
  }
  y_ += 4;
}

void Pages::table(const std::string& title, const Row& header, const std::vector<Row>& rows) {
  if (rows.empty()) return;
  constexpr double kGap = 12;
  constexpr double kLine = 14;
  QFont font = font_of(Face::kSmall);
  const QFontMetricsF metrics(font, &pdf_);
  const auto width_of = [&](const QString& words) {
    return metrics.horizontalAdvance(words) + kGap;
  };
  std::vector<double> widths(header.size());
  for (std::size_t i = 0; i < header.size(); ++i) {
    for (const QString& word : QString::fromStdString(header[i]).split(' ')) {
      widths[i] = std::max(widths[i], width_of(word));
    }
    for (const Row& cells : rows) {
      widths[i] = std::max(widths[i], width_of(QString::fromStdString(cells.at(i))));
    }
  }
  constexpr double kLeastProse = 240;
  const double before_last = std::reduce(widths.begin(), widths.end() - 1);
  const bool has_prose = widths.back() > kLeastProse;
  if (has_prose) widths.back() = std::max(kWidth - before_last - 1, kLeastProse);
  const double needed = before_last + widths.back();
  if (needed > kWidth) font.setPixelSize(std::max(static_cast<int>(10 * kWidth / needed), 5));
  for (double& width : widths) {
    width = needed > kWidth ? width * kWidth / needed
                            : width + (kWidth - needed) / static_cast<double>(widths.size());
  }

  QPainter& painter = painter_.painter();
  const auto write_row = [&](const Row& cells, const QColor& colour, int wrap) {
    painter.setFont(font);
    painter.setPen(colour);
    double left = kLeft;
    double height = kLine;
    for (std::size_t i = 0; i < cells.size(); left += widths[i++]) {
      const bool is_prose = has_prose && i + 1 == cells.size();
      const int flags =
          static_cast<int>(Qt::TextDontClip) |
          (is_prose ? static_cast<int>(Qt::TextWordWrap) : static_cast<int>(Qt::AlignRight) | wrap);
      QRectF used;
      painter.drawText(QRectF(left + (is_prose ? kGap : kGap / 2), y_,
                              widths[i] - (is_prose ? kGap : kGap / 2), 4 * kLine),
                       flags, QString::fromStdString(cells[i]), &used);
      height = std::max(height, used.height() + 2);
    }
    y_ += height;
  };
  make_room(60 + kLine * static_cast<double>(std::min<std::size_t>(rows.size(), 8)));
  text(title, Face::kSubheading);
  int headed_page = 0;
  for (const Row& cells : rows) {
    const QRectF prose =
        metrics.boundingRect(QRectF(0, 0, widths.back() - kGap, kLine), Qt::TextWordWrap,
                             QString::fromStdString(cells.back()));
    make_room(has_prose ? std::max(prose.height(), kLine) : kLine);
    if (std::exchange(headed_page, page_) != page_) {
      write_row(header, themes().front().faint, Qt::TextWordWrap);
      rule();
    }
    write_row(cells, themes().front().ink, Qt::TextSingleLine);
  }
  y_ += 6;
}

}  // namespace photorig::gui
