#include "host/gui/checks_box.h"

#include <QPlainTextEdit>
#include <QScrollBar>
#include <algorithm>

#include "host/gui/widgets.h"

namespace photorig::gui {
namespace {

// More are scrolled, so that the plot keeps its room.
constexpr int kMostWarningLines = 5;
constexpr int kMargin = 2;

// A fit repeats the warnings of its data. That of a growing result is too early to be judged.
QStringList warnings_of(const Results& results, const std::vector<FitOutcome>& fits) {
  std::vector<std::string> all = results.warnings;
  for (const FitOutcome& fit : fits) {
    if (results.goes_on()) break;
    for (const std::string& warning : fit.result.warnings) {
      const auto repeated = [&](const std::string& said) { return warning.ends_with(said); };
      if (std::ranges::none_of(all, repeated)) all.push_back(fit.kind + " fit: " + warning);
    }
  }
  QStringList lines;
  for (const std::string& warning : all) lines.push_back("Warning: " + qs(warning));
  return lines;
}

QString what_was_done(const Table& quality) {
  QStringList lines;
  for (std::size_t i = 0; i < quality.size(); ++i) {
    if (quality.text(i, "verdict") == "warning") continue;
    lines.push_back(qs(quality.text(i, "check") + ": " + quality.text(i, "text")));
  }
  lines.removeDuplicates();
  return lines.join('\n');
}

}  // namespace

ChecksBox::ChecksBox() : warnings_(new QPlainTextEdit), line_(paragraph({}, "small")) {
  warnings_->setObjectName("result warnings");
  warnings_->setProperty("role", "warnings");
  warnings_->setReadOnly(true);
  warnings_->document()->setDocumentMargin(kMargin);
  line_->setObjectName("checks");
  line_->setContentsMargins(kMargin, 0, 0, 0);
  setLayout(column({warnings_, line_}));
  layout()->setSpacing(0);
  show_checks(nullptr, {});
}

void ChecksBox::show_checks(const Results* results, const std::vector<FitOutcome>& fits) {
  const QString warnings = results != nullptr ? warnings_of(*results, fits).join('\n') : "";
  if (warnings_->toPlainText() != warnings) warnings_->setPlainText(warnings);
  warnings_->setVisible(!warnings.isEmpty());
  fit_warnings();
  const Table quality = results != nullptr ? results->measured.tables["quality"] : Table();
  line_->setText(qs(display::checks_line(quality)));
  line_->setVisible(!quality.empty());
  set_tip(line_, what_was_done(quality));
}

void ChecksBox::resizeEvent(QResizeEvent* event) {
  QWidget::resizeEvent(event);
  fit_warnings();
}

void ChecksBox::fit_warnings() {
  warnings_->ensurePolished();
  const QFontMetrics font = warnings_->fontMetrics();
  const int room = width() - 2 * kMargin - warnings_->verticalScrollBar()->sizeHint().width();
  const int needed =
      font.boundingRect(0, 0, room, 0, Qt::TextWordWrap, warnings_->toPlainText()).height();
  // A line of the box is up to a pixel taller than the font's.
  const int lines = std::min(needed / font.height(), kMostWarningLines);
  warnings_->setFixedHeight(lines * (font.lineSpacing() + 1) + 2 * kMargin + 1);
}

}  // namespace photorig::gui
