#include "host/gui/card_view.h"

#include <QGridLayout>
#include <QLineEdit>
#include <QResizeEvent>
#include <QScrollArea>
#include <QScrollBar>
#include <algorithm>

#include "host/gui/plot.h"
#include "host/gui/widgets.h"
#include "host/gui/wording.h"
#include "host/summaries/card.h"

namespace photorig::gui {
namespace {

constexpr int kEntryWidth = 310;
constexpr int kFigureHeight = 190;

QLabel* warning_label(const std::string& text) {
  QLabel* warning = paragraph("Warning: " + qs(text), "small");
  warning->setProperty("tone", "warning");
  return warning;
}

// Over a figure, the wheel is to scroll the card and not to zoom.
class WheelGuard final : public QObject {
 public:
  using QObject::QObject;

 private:
  bool eventFilter(QObject* /*watched*/, QEvent* event) override {
    if (event->type() != QEvent::Wheel) return false;
    event->ignore();
    return true;
  }
};

// As many entries side by side as there is room for.
class EntryGrid final : public QWidget {
 public:
  explicit EntryGrid(std::vector<QWidget*> entries)
      : entries_(std::move(entries)), grid_(new QGridLayout(this)) {
    grid_->setContentsMargins({});
    grid_->setSpacing(6);
    arrange(2);
  }

 private:
  void resizeEvent(QResizeEvent* event) override { arrange(event->size().width() / kEntryWidth); }

  void arrange(int room) {
    const int columns = std::max(std::min(room, static_cast<int>(entries_.size())), 1);
    if (std::exchange(columns_, columns) == columns) return;
    for (int place = 0; QWidget* entry : entries_) {
      grid_->removeWidget(entry);
      grid_->addWidget(entry, place / columns, place % columns);
      ++place;
    }
    for (int i = 0; i < grid_->columnCount(); ++i) grid_->setColumnStretch(i, i < columns ? 1 : 0);
  }

  std::vector<QWidget*> entries_;
  QGridLayout* grid_;
  int columns_ = 0;
};

QLabel* entry_title(const display::CardEntry& entry) {
  QLabel* title = label(qs(std::to_string(entry.experiment) + ". " + entry.title));
  title->setStyleSheet("font-weight: bold;");
  return title;
}

QWidget* figure_box(const display::CardEntry& entry) {
  auto* plot = new Plot("card figure");
  Figure figure = entry.figure;
  figure.cell.clear();
  plot->set_figure(std::move(figure));
  plot->setFixedHeight(kFigureHeight);
  auto* guard = new WheelGuard(plot);
  for (QWidget* part : plot->findChildren<QWidget*>()) part->installEventFilter(guard);
  return card({entry_title(entry), plot});
}

QWidget* entry_box(const display::CardEntry& entry, const Action& open) {
  QPushButton* show = button("Show", "card entry", open, "Show this experiment's results");
  show->setStyleSheet("padding: 1px 6px; font-size: 11px;");
  QBoxLayout* lines =
      column({row({entry_title(entry), {paragraph(qs(entry.extent), "small"), 1}, show})}, 6);
  lines->setSpacing(2);
  QStringList found;
  for (const display::Headline& each : entry.headlines) found << qs(each.name + "  " + each.text);
  if (!found.empty()) {
    QLabel* headlines = paragraph(found.join('\n'));
    headlines->setObjectName("headlines");
    headlines->setStyleSheet("font-size: 14px;");
    lines->addWidget(headlines);
  }
  for (const std::string& warning : entry.warnings) lines->addWidget(warning_label(warning));
  for (const std::string& note : entry.notes)
    lines->addWidget(paragraph(qs(capitalised(note)), "small"));
  lines->addStretch();
  auto* box = new QFrame;
  box->setProperty("role", "card");
  box->setLayout(lines);
  return box;
}

}  // namespace

CardView::CardView(SessionFeed& feed)
    : feed_(feed), name_(new QLineEdit), about_(paragraph({}, "small")), scroll_(new QScrollArea) {
  name_->setObjectName("card name");
  name_->setPlaceholderText("No name");
  name_->setFixedWidth(150);
  set_tip(name_, "Type another name for this cell, then Enter");
  connect(name_, &QLineEdit::returnPressed, this, [this] {
    const std::string name = name_->text().trimmed().toStdString();
    if (!cell_) return;
    // It shows the new name only once the session has it.
    name_->setText(qs(*cell_));
    if (name != *cell_) on_rename(*cell_, name);
  });
  about_->setObjectName("card about");
  scroll_->setObjectName("card");
  scroll_->setWidgetResizable(true);
  scroll_->setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  setLayout(column({row({label("Cell"), name_, {about_, 1}}), {scroll_, 1}}));
  // The first gets the keys when the card is shown, and those meant for a plot must rename nothing.
  setTabOrder(scroll_, name_);
}

void CardView::show_cell(const std::string& cell) {
  std::string version = feed_.path().toStdString() + "\n" + cell + "\n";
  for (const ExperimentSummary& each : feed_.contents()->summary.experiments) {
    if (each.cell == cell) version += version_of(each, *feed_.contents());
  }
  if (std::exchange(wanted_, version) == version) return;
  if (std::exchange(cell_, cell) != cell) {
    name_->setText(qs(cell));
    show_message("Making the card…");
  }
  make();
}

void CardView::make() {
  if (std::exchange(making_, true)) return;
  feed_.work_aside([this, path = feed_.path().toStdString(), cell = *cell_,
                    version = wanted_]() -> SessionFeed::Then {
    display::CellCard made;
    QString failure;
    try {
      made = display::card_of(path, cell);
    } catch (const std::exception& error) {
      failure = error.what();
    }
    return [this, version, made = std::move(made), failure] {
      making_ = false;
      if (version != wanted_) return make();
      failure.isEmpty() ? show_card(made) : show_message(failure);
    };
  });
}

void CardView::show_message(const QString& text) {
  about_->clear();
  auto* page = new QWidget;
  page->setObjectName("scrolled");
  page->setLayout(column({paragraph(text, "faint"), {}}));
  scroll_->setWidget(page);
}

void CardView::show_card(const display::CellCard& card) {
  about_->setText(qs(card.about + ". Values are ± s.e."));
  QBoxLayout* lines = column({});
  for (const std::string& warning : card.warnings) lines->addWidget(warning_label(warning));
  // All that was found comes first, so that it is in view at once.
  std::vector<QWidget*> entries;
  std::vector<QWidget*> figures;
  for (const display::CardEntry& entry : card.entries) {
    entries.push_back(entry_box(entry, [this, number = entry.experiment] { on_open(number); }));
    if (!entry.figure.panels.empty()) figures.push_back(figure_box(entry));
  }
  if (entries.empty()) lines->addWidget(paragraph("This cell has no results yet.", "faint"));
  lines->addWidget(new EntryGrid(std::move(entries)));
  for (const std::string& note : card.notes)
    lines->addWidget(paragraph(qs(capitalised(note)), "small"));
  lines->addWidget(new EntryGrid(std::move(figures)));
  lines->addStretch();
  auto* page = new QWidget;
  page->setObjectName("scrolled");
  page->setLayout(lines);
  const int scrolled = scroll_->verticalScrollBar()->value();
  scroll_->setWidget(page);
  scroll_->verticalScrollBar()->setValue(scrolled);
}

}  // namespace photorig::gui
