#include "host/gui/result_texts.h"

#include <QEvent>
#include <QScrollBar>
#include <QTextDocument>
#include <algorithm>

#include "host/gui/widgets.h"

namespace photorig::gui {
namespace {

constexpr int kMargin = 3;
constexpr int kMostCaptionLines = 4;
constexpr int kLeastWidth = 150;
constexpr int kLeastWidthWithWarnings = 240;
constexpr int kLeastBelow = 64;

int lines_needed(QPlainTextEdit& box, int width) {
  box.ensurePolished();
  const int room =
      width - 2 * (kMargin + box.frameWidth()) - box.verticalScrollBar()->sizeHint().width();
  const QFontMetrics font = box.fontMetrics();
  const int needed = font.boundingRect(0, 0, room, 0, Qt::TextWordWrap, box.toPlainText()).height();
  return (needed + font.lineSpacing() / 2) / font.lineSpacing();
}

// A line of the box is up to a pixel taller than the font's.
int height_of(const QPlainTextEdit& box, int lines) {
  return lines * (box.fontMetrics().lineSpacing() + 1) + 2 * (kMargin + box.frameWidth()) + 1;
}

void set_up(QPlainTextEdit& box, const char* name, const char* role) {
  box.setObjectName(name);
  box.setProperty("role", role);
  box.setReadOnly(true);
  box.setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  box.document()->setDocumentMargin(kMargin);
}

}  // namespace

CaptionBox::CaptionBox(const char* name) {
  set_up(*this, name, "caption");
  fit();
}

void CaptionBox::show_text(const QString& text) {
  if (toPlainText() == text) return;
  setPlainText(text);
  set_tip(this, text);
  fit();
}

void CaptionBox::resizeEvent(QResizeEvent* event) {
  QPlainTextEdit::resizeEvent(event);
  fit();
}

void CaptionBox::fit() {
  setFixedHeight(height_of(*this, std::clamp(lines_needed(*this, width()), 1, kMostCaptionLines)));
}

SideColumn::SideColumn(const char* name, QWidget* whole, QWidget* below)
    : whole_(whole), below_(below), warnings_(new QPlainTextEdit) {
  set_up(*warnings_, name, "warnings");
  warnings_->setMinimumHeight(1);
  warnings_->hide();
  below_->setMinimumHeight(kLeastBelow);
  below_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Ignored);
  setLayout(column({{warnings_, 1000}, {below_, 1}}));
  setMinimumWidth(kLeastWidth);
  whole_->installEventFilter(this);
  installEventFilter(this);
}

void SideColumn::show_warnings(std::span<const std::string> warnings) {
  QStringList lines;
  for (const std::string& warning : warnings) lines.push_back("Warning: " + qs(warning));
  if (warnings_->toPlainText() == lines.join('\n')) return;
  warnings_->setPlainText(lines.join('\n'));
  warnings_->setVisible(!lines.empty());
  fit();
}

void SideColumn::ask_for_width(int width) {
  if (std::exchange(asked_width_, width) != width) fit();
}

bool SideColumn::eventFilter(QObject* /*watched*/, QEvent* event) {
  if (event->type() == QEvent::Resize) fit();
  return false;
}

void SideColumn::fit() {
  constexpr int kStep = 20;
  const int most = std::max(whole_->width() / 2, kLeastWidth);
  const auto needed = [this](int across) {
    return height_of(*warnings_, lines_needed(*warnings_, across));
  };
  int least = std::max(std::min(asked_width_, whole_->width() * 2 / 5), kLeastWidth);
  if (!warnings_->isHidden()) {
    const int room = height() - kLeastBelow - layout()->spacing();
    least = std::max(least, kLeastWidthWithWarnings);
    while (least < most && needed(least) > room) least += kStep;
  }
  setMinimumWidth(std::min(least, most));
  warnings_->setMaximumHeight(needed(std::max(width(), minimumWidth())));
}

}  // namespace photorig::gui
