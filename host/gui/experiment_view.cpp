#include "host/gui/experiment_view.h"

#include <fmt/format.h>

#include <QHeaderView>
#include <QSplitter>
#include <QTabBar>
#include <QTreeView>
#include <algorithm>

#include "host/gui/figures.h"
#include "host/gui/measures_box.h"
#include "host/gui/plot.h"
#include "host/gui/result_texts.h"
#include "host/gui/sweep_list.h"
#include "host/gui/widgets.h"
#include "host/summaries/stored_results.h"

namespace photorig::gui {
namespace {

constexpr int kBoxWidth = 22;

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

ExperimentView::ExperimentView(SessionFeed& feed)
    : feed_(feed),
      tabs_(new QTabBar),
      plot_(new Plot("results")),
      checks_(paragraph({}, "small")),
      caption_(new CaptionBox("caption")),
      measures_(new MeasuresBox),
      sweeps_(new SweepList(this)),
      list_(new QTreeView) {
  tabs_->setObjectName("figures");
  tabs_->setDrawBase(false);
  tabs_->setExpanding(false);
  tabs_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
  connect(tabs_, &QTabBar::currentChanged, this, [this](int tab) {
    chosen_figure_ = tabs_->tabText(tab).toStdString();
    show_figure();
  });
  plot_->on_marker = [this](const std::string& id, double at) { on_marker(id, at); };
  checks_->setObjectName("checks");
  checks_->setContentsMargins(3, 0, 0, 0);
  auto* figure = new QWidget;
  figure->setLayout(column({tabs_, {plot_, 1}, caption_, checks_}));
  figure->layout()->setSpacing(1);
  side_ = new SideColumn("result warnings", this, make_lists());
  QSplitter* sides = splitter(Qt::Horizontal, "sweeps", {{figure, 560}, {side_, 165}});
  sides->setStyleSheet("QSplitter::handle { background: transparent; }");
  setLayout(column({sides}));
}

QWidget* ExperimentView::make_lists() {
  sweeps_->judge = [this](std::int64_t sweep, bool keep) { on_verdict(sweep, keep); };
  list_->setObjectName("sweeps");
  list_->setModel(sweeps_);
  list_->setRootIsDecorated(false);
  list_->setUniformRowHeights(true);
  list_->setHeaderHidden(true);
  list_->setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  list_->header()->setMinimumSectionSize(20);
  list_->setMinimumHeight(26);
  list_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Ignored);
  // The selection, since the list also takes a current row whenever it gets the focus.
  connect(list_->selectionModel(), &QItemSelectionModel::selectionChanged, this,
          [this](const QItemSelection& selected) {
            if (!selected.empty()) choose_sweep(sweeps_->at(selected.front().topLeft()).number);
          });
  auto* lists = new QWidget;
  lists->setLayout(
      column({{measures_, 4}, label("Sweeps: a filled box counts", "small"), {list_, 1}}));
  lists->layout()->setSpacing(3);
  return lists;
}

std::string ExperimentView::shown_figure() const {
  return tabs_->tabText(tabs_->currentIndex()).toStdString();
}

void ExperimentView::forget_sweep() { list_->clearSelection(); }

void ExperimentView::choose_sweep(std::int64_t sweep) {
  if (feed_.results() == nullptr) return;
  // A click on its box is meant to change the figure in view.
  const QPoint pointer = list_->viewport()->mapFromGlobal(QCursor::pos());
  const bool on_box = QRect(0, 0, kBoxWidth, list_->height()).contains(pointer);
  const std::vector<Figure> own = sweep_figures(*feed_.results());
  if (!on_box && !own.empty() && std::ranges::count(own, chosen_figure_, &Figure::title) == 0) {
    chosen_figure_ = own.front().title;
  }
  on_sweep(sweep);
}

void ExperimentView::show_results(bool follows) {
  const Results* results = feed_.results();
  const std::string shown = results != nullptr
                                ? fmt::format("{} {} {}", results->experiment.number,
                                              results->input, feed_.path().toStdString())
                                : "";
  if (std::exchange(shown_, shown) != shown) {
    plot_->set_figure({});  // forgets the zoom
    sweeps_->show(nullptr);
  }
  sweeps_->show(results);
  if (results != nullptr && !results->sweeps.empty()) {
    const QString widest = QString::number(std::max<qint64>(results->sweeps.back().number, 100));
    list_->setColumnWidth(0, kBoxWidth + 12 + list_->fontMetrics().horizontalAdvance(widest));
  }
  figures_.clear();
  averages_.clear();
  if (results != nullptr) {
    // Rows must not move away under a pointer that is about to reject one.
    if (follows && results->goes_on() && !list_->underMouse()) list_->scrollToBottom();
    const std::vector<FitOutcome> fits = feed_.fits();
    figures_ = result_figures(*results, fits);
    for (const Figure& figure : figures_) {
      if (figure.x.label.starts_with("Time")) averages_.push_back(figure.title);
    }
    for (const FitOutcome& fit : fits) {
      std::ranges::move(fit_figures(fit, *results), std::back_inserter(figures_));
    }
    std::vector<Figure> sweep = sweep_figures(*results);
    const bool leads = results->goes_on() && results->presentation.sweep_leads;
    figures_.insert(leads ? figures_.begin() : figures_.end(), sweep.begin(), sweep.end());
  }
  show_tabs();
  show_figure();
  show_checks();
}

void ExperimentView::show_tabs() {
  const QSignalBlocker quiet(tabs_);
  int place = 0;
  std::optional<int> chosen;
  for (const Figure& figure : figures_) {
    if (place == tabs_->count()) tabs_->addTab({});
    if (tabs_->tabText(place) != qs(figure.title)) tabs_->setTabText(place, qs(figure.title));
    if (figure.title == chosen_figure_ ||
        (!chosen && figure.title.starts_with(chosen_figure_ + ":"))) {
      chosen = place;
    }
    ++place;
  }
  while (tabs_->count() > place) tabs_->removeTab(place);
  tabs_->setCurrentIndex(chosen.value_or(0));
}

void ExperimentView::show_figure() {
  const Results* results = feed_.results();
  QStringList lines;
  const std::string running_fit = results != nullptr ? results->presentation.running_fit : "";
  if (!feed_.fit_under_way().empty() && feed_.fit_under_way() != running_fit) {
    lines.push_back(qs(fmt::format("The {} fit is under way…", feed_.fit_under_way())));
  }
  if (!feed_.failure().isEmpty()) {
    plot_->set_message(feed_.failure());
  } else if (!figures_.empty()) {
    const Figure& figure = figures_.at(static_cast<std::size_t>(tabs_->currentIndex()));
    plot_->set_figure(figure);
    lines.push_back(qs(figure.caption));
  } else if (results != nullptr) {
    plot_->set_message(results->goes_on() ? "Waiting for the first sweep"
                                          : "This experiment has no sweeps");
  } else {
    const bool reading =
        feed_.contents() != nullptr && !feed_.contents()->summary.experiments.empty();
    plot_->set_message(reading ? "Reading the session…"
                               : "Results appear here once an experiment runs");
  }
  display::MeasuresText measures;
  if (results != nullptr && std::ranges::count(averages_, shown_figure()) > 0) {
    measures = display::measures_text(results->measured);
  }
  for (const std::string& note : measures.notes) lines.push_back(qs(note + "."));
  caption_->show_text(lines.join('\n'));
  measures_->show_measures(measures);
  side_->ask_for_width(std::max(measures_->wanted_width(), width_for_sweeps()));
}

int ExperimentView::width_for_sweeps() const {
  constexpr int kAround = 24;  // the frame and the scroll bar
  if (feed_.results() == nullptr) return 0;
  int widest = 0;
  for (const std::string& name : feed_.results()->measured.conditions) {
    widest = std::max(widest, list_->fontMetrics().horizontalAdvance(qs(name)));
  }
  return list_->columnWidth(0) + widest + kAround;
}

void ExperimentView::show_checks() {
  const Results* results = feed_.results();
  std::vector<std::string> warnings;
  if (results != nullptr) {
    // The fit that follows a growing result is too early to be judged.
    std::vector<FitOutcome> fits = feed_.fits();
    std::erase_if(fits, [&](const FitOutcome& fit) {
      return results->goes_on() && fit.kind == results->presentation.running_fit;
    });
    warnings = display::with_fit_warnings(results->warnings, fits);
  }
  side_->show_warnings(warnings);
  const Table quality = results != nullptr ? results->measured.tables["quality"] : Table();
  checks_->setText(qs(display::checks_line(quality)));
  checks_->setVisible(!quality.empty());
  set_tip(checks_, what_was_done(quality));
}

}  // namespace photorig::gui
