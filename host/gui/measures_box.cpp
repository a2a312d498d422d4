#include "host/gui/measures_box.h"

#include <QClipboard>
#include <QGuiApplication>
#include <QHeaderView>
#include <QKeyEvent>
#include <QScrollBar>
#include <algorithm>
#include <numeric>

#include "host/gui/widgets.h"

namespace photorig::gui {
namespace {

constexpr int kRowHeight = 18;
constexpr int kWidestCondition = 150;

QStringList texts(const std::vector<std::string>& words) {
  QStringList list;
  for (const std::string& each : words) list.push_back(qs(each));
  return list;
}

}  // namespace

MeasuresBox::MeasuresBox() {
  setObjectName("measures");
  setEditTriggers(NoEditTriggers);
  setSelectionMode(NoSelection);
  setTabKeyNavigation(false);
  setShowGrid(false);
  setWordWrap(false);
  setHorizontalScrollMode(ScrollPerPixel);
  setStyleSheet("QHeaderView { font-size: 11px; } QHeaderView::section { padding: 1px 3px; }");
  verticalHeader()->setMinimumSectionSize(kRowHeight);
  verticalHeader()->setDefaultSectionSize(kRowHeight);
  verticalHeader()->setMaximumWidth(kWidestCondition);
  horizontalHeader()->setDefaultAlignment(Qt::AlignRight | Qt::AlignVCenter);
  setMinimumHeight(1);
  set_tip(this, "Of each average, ± s.e. A dash was not measured. Ctrl+C copies the table");
  hide();
}

void MeasuresBox::show_measures(const display::MeasuresText& measures) {
  std::vector<std::vector<std::string>> lines = measures.rows;
  if (!lines.empty()) lines.insert(lines.begin(), measures.header);
  if (std::exchange(lines_, lines) == lines) return;
  setVisible(!lines_.empty());
  if (lines_.empty()) return;
  // Only the first few are in view, which are to be those of the response.
  std::vector<std::size_t> order(measures.header.size() - 1);
  std::iota(order.begin(), order.end(), 1);
  std::ranges::stable_partition(order, [&](std::size_t i) {
    return measures.header[i] != "n" && !measures.header[i].starts_with("Baseline");
  });
  setRowCount(static_cast<int>(measures.rows.size()));
  setColumnCount(static_cast<int>(order.size()));
  for (int measure = 0; const std::size_t i : order) {
    setHorizontalHeaderItem(measure,
                            new QTableWidgetItem(qs(measures.header[i]).replace(" (", "\n(")));
    for (int place = 0; const std::vector<std::string>& cells : measures.rows) {
      auto* cell = new QTableWidgetItem(qs(cells[i]));
      cell->setTextAlignment(Qt::AlignRight | Qt::AlignVCenter);
      setItem(place++, measure, cell);
    }
    ++measure;
  }
  for (int place = 0; const std::vector<std::string>& cells : measures.rows) {
    auto* condition = new QTableWidgetItem(qs(cells.front()));
    condition->setToolTip("<qt>" + condition->text().toHtmlEscaped() + "</qt>");
    setVerticalHeaderItem(place++, condition);
  }
  resizeColumnsToContents();
  setMaximumHeight(horizontalHeader()->sizeHint().height() + kRowHeight * rowCount() +
                   horizontalScrollBar()->sizeHint().height() + 2 * frameWidth());
}

int MeasuresBox::wanted_width() const {
  if (lines_.empty()) return 0;
  int wanted = std::min(verticalHeader()->sizeHint().width(), kWidestCondition) + 2 * frameWidth() +
               verticalScrollBar()->sizeHint().width();
  for (int measure = 0; measure < std::min(columnCount(), 3); ++measure)
    wanted += columnWidth(measure);
  // In steps, so that the figure does not change its width with each sweep.
  constexpr int kStep = 30;
  return (wanted + kStep - 1) / kStep * kStep;
}

void MeasuresBox::keyPressEvent(QKeyEvent* event) {
  if (!event->matches(QKeySequence::Copy)) return QTableWidget::keyPressEvent(event);
  QString text;
  for (const std::vector<std::string>& line : lines_) text += texts(line).join('\t') + '\n';
  QGuiApplication::clipboard()->setText(text);
}

}  // namespace photorig::gui
