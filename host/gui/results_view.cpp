#include "host/gui/results_view.h"

#include <fmt/format.h>

#include <QComboBox>
#include <QHeaderView>
#include <QMenu>
#include <QPlainTextEdit>
#include <QSplitter>
#include <QTabBar>
#include <QTreeView>
#include <algorithm>

#include "host/gui/checks_box.h"
#include "host/gui/figures.h"
#include "host/gui/plot.h"
#include "host/gui/session_facts.h"
#include "host/gui/theme.h"
#include "host/gui/wording.h"

namespace photorig::gui {

constexpr int kBoxWidth = 22;

// A sweep's box is filled while it counts. It changes only when the session says so.
class SweepList final : public QAbstractTableModel {
 public:
  using QAbstractTableModel::QAbstractTableModel;

  void show(const Results* results) {
    const std::vector<SweepEntry> sweeps =
        results != nullptr ? results->sweeps : std::vector<SweepEntry>();
    const bool grown = !sweeps_.empty() && sweeps.size() >= sweeps_.size() &&
                       sweeps.front().number == sweeps_.front().number;
    if (results != nullptr) conditions_ = results->measured.conditions;
    if (!grown) {
      beginResetModel();
      sweeps_ = sweeps;
      endResetModel();
      return;
    }
    const bool longer = sweeps.size() > sweeps_.size();
    if (longer) beginInsertRows({}, rowCount({}), static_cast<int>(sweeps.size()) - 1);
    sweeps_ = sweeps;
    if (longer) endInsertRows();
    Q_EMIT dataChanged(index(0, 0), index(rowCount({}) - 1, 1));
  }

  const SweepEntry& at(const QModelIndex& place) const {
    return sweeps_.at(static_cast<std::size_t>(place.row()));
  }

  int rowCount(const QModelIndex& parent) const override {
    return parent.isValid() ? 0 : static_cast<int>(sweeps_.size());
  }
  int columnCount(const QModelIndex& /*parent*/) const override { return 2; }

  Qt::ItemFlags flags(const QModelIndex& place) const override {
    return QAbstractTableModel::flags(place) | Qt::ItemIsUserCheckable;
  }

  QVariant data(const QModelIndex& place, int role) const override {
    const SweepEntry& sweep = at(place);
    if (role == Qt::ForegroundRole && !sweep.ok()) return current_theme().warning;
    if (role == Qt::CheckStateRole && place.column() == 0) {
      return sweep.ok() ? Qt::Checked : Qt::Unchecked;
    }
    if (role != Qt::DisplayRole && role != Qt::ToolTipRole) return {};
    if (place.column() == 0 && role == Qt::DisplayRole) return QString::number(sweep.number);
    if (place.column() == 0)
      return sweep.ok() ? "Click the box to reject" : "Click the box to restore";
    const auto condition = static_cast<std::size_t>(sweep.condition - 1);
    const QString text = qs((sweep.ok() ? "" : quantity_of(sweep.status).name + ": ") +
                            (condition < conditions_.size() ? conditions_[condition] : ""));
    return role == Qt::DisplayRole ? text : "<qt>" + text.toHtmlEscaped() + "</qt>";
  }

  bool setData(const QModelIndex& place, const QVariant& /*value*/, int role) override {
    if (role == Qt::CheckStateRole) judge(at(place).number, !at(place).ok());
    return role == Qt::CheckStateRole;
  }

  std::function<void(std::int64_t, bool)> judge;

 private:
  std::vector<SweepEntry> sweeps_;
  std::vector<std::string> conditions_;
};

ResultsView::ResultsView()
    : experiments_(new QComboBox),
      inputs_(new QComboBox),
      tabs_(new QTabBar),
      plot_(new Plot("results")),
      checks_(new ChecksBox),
      caption_(new QPlainTextEdit) {
  experiments_->setObjectName("experiments");
  experiments_->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
  connect(experiments_, &QComboBox::activated, this, [this] {
    latest_->setChecked(false);
    chosen_figure_.clear();
    feed_.choose(experiments_->currentData().toInt(), 0);
  });
  inputs_->setObjectName("inputs");
  inputs_->setSizeAdjustPolicy(QComboBox::AdjustToContents);
  set_tip(inputs_, "The input whose results are shown");
  connect(inputs_, &QComboBox::activated, this,
          [this](int input) { feed_.choose_input(static_cast<std::size_t>(input)); });
  tabs_->setObjectName("figures");
  tabs_->setDrawBase(false);
  tabs_->setExpanding(false);
  tabs_->setSizePolicy(QSizePolicy::Ignored, QSizePolicy::Fixed);
  connect(tabs_, &QTabBar::currentChanged, this, [this](int tab) {
    chosen_figure_ = tabs_->tabText(tab).toStdString();
    show_figure();
  });
  caption_->setObjectName("caption");
  caption_->setProperty("role", "caption");
  caption_->setReadOnly(true);
  caption_->setFixedHeight(45);
  caption_->document()->setDocumentMargin(2);

  auto* figure = new QWidget;
  figure->setLayout(column({tabs_, {plot_, 1}, checks_, caption_}));
  QSplitter* sides = splitter(Qt::Horizontal, "sweeps", {{figure, 560}, {make_sweep_list(), 165}});
  sides->setStyleSheet("QSplitter::handle { background: transparent; }");
  card({row({label("RESULTS", "heading"), {experiments_, 1}, inputs_, make_fit_button(), latest_}),
        {sides, 1}},
       this);

  feed_.on_contents = [this] {
    show_experiments();
    if (feed_.results() == nullptr) {
      latest_->setChecked(true);
      show_results();
    }
    if (on_contents) on_contents();
  };
  feed_.on_results = [this] {
    show_results();
    if (on_results) on_results();
  };
  show_results();
}

QWidget* ResultsView::make_sweep_list() {
  sweeps_ = new SweepList(this);
  sweeps_->judge = [this](std::int64_t sweep, bool keep) { judge(sweep, keep); };
  list_ = new QTreeView;
  list_->setObjectName("sweeps");
  list_->setModel(sweeps_);
  list_->setRootIsDecorated(false);
  list_->setUniformRowHeights(true);
  list_->setHeaderHidden(true);
  list_->setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  list_->header()->setMinimumSectionSize(20);
  // The selection, since the list also takes a current row whenever it gets the focus.
  connect(list_->selectionModel(), &QItemSelectionModel::selectionChanged, this,
          [this](const QItemSelection& selected) {
            if (!selected.empty()) choose_sweep(sweeps_->at(selected.front().topLeft()).number);
          });
  latest_ = button(
      "Follow latest", "latest",
      [this] {
        latest_->setChecked(true);
        list_->clearSelection();
        feed_.choose(0, 0);
      },
      "Show the latest experiment and sweep", "F8");
  latest_->setCheckable(true);
  latest_->setChecked(true);
  auto* side = new QWidget;
  side->setLayout(column({label("Sweeps: a filled box counts", "small"), list_}));
  return side;
}

QPushButton* ResultsView::make_fit_button() {
  QPushButton* fit = button("Fit ▾", "fit", nullptr, "Fit a model to this experiment");
  auto* menu = new QMenu(fit);
  menu->setToolTipsVisible(true);
  for (const FitKind& kind : fit_kinds()) {
    QAction* action = menu->addAction(qs(title_of(kind.name)), this, [this, &kind] {
      chosen_figure_ = FitOutcome{kind.name}.title();
      feed_.add_fit(kind.name);
    });
    action->setToolTip(qs(kind.summary));
  }
  fit->setMenu(menu);
  return fit;
}

void ResultsView::choose_sweep(std::int64_t sweep) {
  if (feed_.results() == nullptr) return;
  latest_->setChecked(false);
  // A click on its box is meant to change the figure in view.
  const QPoint pointer = list_->viewport()->mapFromGlobal(QCursor::pos());
  const bool on_box = QRect(0, 0, kBoxWidth, list_->height()).contains(pointer);
  const std::vector<Figure> own = sweep_figures(*feed_.results());
  if (!on_box && !own.empty() && std::ranges::count(own, chosen_figure_, &Figure::title) == 0) {
    chosen_figure_ = own.front().title;
  }
  feed_.choose(feed_.results()->experiment.number, sweep);
}

void ResultsView::judge(std::int64_t sweep, bool keep) {
  if (judge_elsewhere && judge_elsewhere(sweep, keep)) return;
  feed_.judge(sweep, keep, [this](const QString& cause) { tell(this, cause); });
}

void ResultsView::show_experiments() {
  int place = 0;
  for (const ExperimentSummary& each : feed_.contents()->summary.experiments) {
    if (place == experiments_->count()) experiments_->addItem({});
    experiments_->setItemText(
        place,
        qs(fmt::format("{}. {}: {}", each.number, experiment_title(each), experiment_text(each))));
    experiments_->setItemData(place++, each.number);
  }
  while (experiments_->count() > place) experiments_->removeItem(place);
}

void ResultsView::show_inputs() {
  const Results* results = feed_.results();
  QStringList names;
  for (std::size_t i = 0; results != nullptr && i < results->inputs.size(); ++i) {
    names.push_back(qs(results->inputs[i].name));
  }
  inputs_->setVisible(names.size() > 1);
  if (std::exchange(input_names_, names) == names) return;
  inputs_->clear();
  inputs_->addItems(names);
  if (results != nullptr) inputs_->setCurrentIndex(static_cast<int>(results->input));
}

void ResultsView::show_results() {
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
  show_inputs();
  if (results != nullptr && !results->sweeps.empty()) {
    const QString widest = QString::number(std::max<qint64>(results->sweeps.back().number, 100));
    list_->setColumnWidth(0, kBoxWidth + 12 + list_->fontMetrics().horizontalAdvance(widest));
  }
  figures_.clear();
  if (results != nullptr) {
    experiments_->setCurrentIndex(experiments_->findData(results->experiment.number));
    // Rows must not move away under a pointer that is about to reject one.
    if (latest_->isChecked() && results->goes_on() && !list_->underMouse()) list_->scrollToBottom();
    const std::vector<FitOutcome> fits = feed_.fits();
    figures_ = result_figures(*results, fits);
    for (const FitOutcome& fit : fits) {
      std::ranges::move(fit_figures(fit, *results), std::back_inserter(figures_));
    }
    std::vector<Figure> sweep = sweep_figures(*results);
    const bool leads = results->goes_on() && results->presentation.sweep_leads;
    figures_.insert(leads ? figures_.begin() : figures_.end(), sweep.begin(), sweep.end());
  }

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
  show_figure();
}

void ResultsView::show_figure() {
  const Results* results = feed_.results();
  QStringList lines;
  const std::string running_fit = results != nullptr ? results->presentation.running_fit : "";
  if (!feed_.fit_under_way().empty() && feed_.fit_under_way() != running_fit) {
    lines.push_back(qs(fmt::format("The {} fit is under way…", feed_.fit_under_way())));
  }
  for (const FitOutcome& fit : feed_.fits()) {
    if (!fit.error.empty() && fit.kind != running_fit) lines.push_back(qs(fit.text()));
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
  checks_->show_checks(results, feed_.fits());
  if (caption_->toPlainText() != lines.join('\n')) caption_->setPlainText(lines.join('\n'));
}

}  // namespace photorig::gui
