#include "host/gui/results_view.h"

#include <fmt/format.h>

#include <QComboBox>
#include <QMenu>
#include <QShortcut>
#include <QStackedWidget>
#include <algorithm>

#include "host/gui/card_view.h"
#include "host/gui/experiment_view.h"
#include "host/gui/overlay_view.h"
#include "host/gui/session_facts.h"
#include "host/gui/wording.h"
#include "host/methods/shared/measures/marker_moves.h"
#include "host/session/cell_renaming.h"
#include "host/session/verdict.h"
#include "protocols/control/calls.h"

namespace photorig::gui {
namespace {

using Path = std::filesystem::path;

// A row of the list holds an experiment's number, or this for a cell's card.
int row_value(std::size_t cell) { return -1 - static_cast<int>(cell); }

message::MaybeText input_in_request(const std::string& input) {
  return input.empty() ? message::MaybeText() : input;
}

}  // namespace

ResultsView::ResultsView()
    : list_(new QComboBox),
      inputs_(new QComboBox),
      pages_(new QStackedWidget),
      experiment_(new ExperimentView(feed_)),
      card_(new CardView(feed_)),
      overlay_(new OverlayView(feed_)) {
  pages_->addWidget(experiment_);
  pages_->addWidget(card_);
  pages_->addWidget(overlay_);
  card({make_head(), {pages_, 1}}, this);
  connect_views();
  feed_.on_contents = [this] {
    show_contents();
    if (on_contents) on_contents();
  };
  feed_.on_results = [this] {
    show_inputs();
    experiment_->show_results(chosen_experiment_ == 0);
    show_choice();
    if (on_results) on_results();
  };
  feed_.on_results();
}

QLayout* ResultsView::make_head() {
  list_->setObjectName("experiments");
  list_->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
  list_->setMaxVisibleItems(30);
  set_tip(list_, "Each cell's card and experiments (Ctrl+Up, Ctrl+Down)");
  connect(list_, &QComboBox::activated, this, [this](int place) { choose_row(place); });
  new QShortcut(QKeySequence("Ctrl+Up"), this, [this] { choose_row(list_->currentIndex() - 1); });
  new QShortcut(QKeySequence("Ctrl+Down"), this, [this] { choose_row(list_->currentIndex() + 1); });
  inputs_->setObjectName("inputs");
  inputs_->setSizeAdjustPolicy(QComboBox::AdjustToContents);
  set_tip(inputs_, "The input whose results are shown");
  connect(inputs_, &QComboBox::activated, this,
          [this](int input) { feed_.choose_input(static_cast<std::size_t>(input)); });

  const auto or_back = [this](QWidget* page, const Action& show) {
    return [this, page, show] {
      pages_->currentWidget() == page ? pages_->setCurrentWidget(experiment_) : show();
      show_choice();
    };
  };
  to_card_ = button("Card", "show card", or_back(card_, [this] { show_card(cell_in_view()); }),
                    "This cell's card, and its name", "Ctrl+K");
  to_overlay_ = button("Lay over", "lay over", or_back(overlay_, [this] { show_overlay(); }),
                       "Lay results over each other, across cells and sessions", "Ctrl+L");
  latest_ = button(
      "Follow latest", "latest", [this] { follow_latest(); },
      "Show the latest experiment and sweep", "F8");
  for (QPushButton* each : {to_card_, to_overlay_, latest_}) each->setCheckable(true);
  fit_ = button("Fit ▾", "fit", nullptr,
                "Fit a model to this experiment, and keep it with the session");
  fit_->setMenu(new QMenu(fit_));
  fit_->menu()->setToolTipsVisible(true);
  connect(fit_->menu(), &QMenu::aboutToShow, this, [this] { fill_fit_menu(); });
  return row(
      {label("RESULTS", "heading"), {list_, 1}, inputs_, fit_, to_card_, to_overlay_, latest_});
}

void ResultsView::connect_views() {
  experiment_->on_sweep = [this](std::int64_t sweep) {
    chosen_experiment_ = feed_.results()->experiment.number;
    feed_.choose(chosen_experiment_, sweep);
    show_choice();
  };
  experiment_->on_verdict = [this](std::int64_t sweep, bool keep) {
    change(
        keep ? Call(call::Restore{{sweep}}) : Call(call::Reject{{sweep}}),
        [sweep, keep](const Path& path) { return judge_sweeps(path, std::span(&sweep, 1), keep); });
  };
  experiment_->on_marker = [this](const std::string& id, double at) { move_marker(id, at); };
  card_->on_open = [this](int number) { show_experiment(number); };
  card_->on_rename = [this](const std::string& cell, const std::string& name) {
    change(call::Describe{{.cell = name}, cell},
           [cell, name](const Path& path) { return rename_cell(path, cell, name).warnings; });
  };
}

void ResultsView::change(const Call& request, SessionFeed::Change in_file, const QString& failure) {
  if (ask_elsewhere && ask_elsewhere(request)) return;
  feed_.amend(std::move(in_file), [this, failure](const QString& said) {
    tell(this, said.startsWith("Warning: ") ? said : failure + said);
  });
}

void ResultsView::follow_latest() {
  chosen_experiment_ = 0;
  experiment_->forget_sweep();
  pages_->setCurrentWidget(experiment_);
  feed_.choose(0, 0);
  show_choice();
}

void ResultsView::show_experiment(int number) {
  chosen_experiment_ = number;
  experiment_->choose_figure("");
  pages_->setCurrentWidget(experiment_);
  feed_.choose(number, 0);
  show_choice();
}

void ResultsView::show_card(std::size_t cell) {
  if (feed_.contents() == nullptr || cell >= feed_.contents()->summary.cells.size()) return;
  card_cell_ = cell;
  card_->show_cell(feed_.contents()->summary.cells[cell]);
  pages_->setCurrentWidget(card_);
  show_choice();
}

void ResultsView::show_overlay() {
  overlay_->begin_with(experiment_->shown_figure());
  pages_->setCurrentWidget(overlay_);
}

void ResultsView::choose_row(int place) {
  if (place < 0 || place >= list_->count()) return;
  const int value = list_->itemData(place).toInt();
  value > 0 ? show_experiment(value) : show_card(static_cast<std::size_t>(-1 - value));
}

// That of the experiment in view, or else the latest.
std::size_t ResultsView::cell_in_view() const {
  if (feed_.contents() == nullptr) return 0;
  const SessionSummary& summary = feed_.contents()->summary;
  const auto shown = std::ranges::find(summary.experiments, list_->currentData().toInt(),
                                       &ExperimentSummary::number);
  if (shown == summary.experiments.end()) return summary.cells.size() - 1;
  return static_cast<std::size_t>(std::ranges::find(summary.cells, shown->cell) -
                                  summary.cells.begin());
}

void ResultsView::show_contents() {
  if (std::exchange(session_, feed_.path()) != feed_.path()) {
    chosen_experiment_ = 0;
    pages_->setCurrentWidget(experiment_);
  }
  show_list();
  if (feed_.results() == nullptr) experiment_->show_results(true);
  if (pages_->currentWidget() == card_) show_card(card_cell_);
  if (pages_->currentWidget() == overlay_) overlay_->take_contents();
  show_choice();
}

// In place, since the list may be open.
void ResultsView::show_list() {
  const SessionSummary& summary = feed_.contents()->summary;
  int place = 0;
  const auto set_row = [&](const std::string& text, int value) {
    if (place == list_->count()) list_->addItem({});
    QFont weight = list_->font();
    weight.setBold(value < 0);
    list_->setItemText(place, qs(text));
    list_->setItemData(place, weight, Qt::FontRole);
    list_->setItemData(place++, value);
  };
  for (std::size_t cell = 0; cell < summary.cells.size(); ++cell) {
    set_row(cell_title(summary.cells[cell]) + ": card", row_value(cell));
    for (const ExperimentSummary& each : summary.experiments) {
      if (each.cell != summary.cells[cell]) continue;
      set_row(fmt::format("{}. {}: {}", each.number, experiment_title(each), experiment_text(each)),
              each.number);
    }
  }
  while (list_->count() > place) list_->removeItem(place);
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

void ResultsView::show_choice() {
  const QWidget* page = pages_->currentWidget();
  const Results* results = feed_.results();
  int value = chosen_experiment_;
  if (value == 0 && results != nullptr) value = results->experiment.number;
  list_->setCurrentIndex(list_->findData(page == card_ ? row_value(card_cell_) : value));
  to_card_->setChecked(page == card_);
  to_overlay_->setChecked(page == overlay_);
  latest_->setChecked(page == experiment_ && chosen_experiment_ == 0);
  fit_->setEnabled(page == experiment_ && results != nullptr);
  inputs_->setEnabled(page == experiment_);
}

void ResultsView::fill_fit_menu() {
  QMenu& menu = *fit_->menu();
  menu.clear();
  const Results* results = feed_.results();
  if (results == nullptr) return;
  for (const std::string& kind : fits_suiting(results->experiment.protocol)) {
    const FitChoice choice{results->experiment.number, kind,
                           name_in_choice(results->measured.input)};
    const bool is_kept = feed_.is_kept(choice);
    // The method's running fit is always shown, but is in the exports only if it is kept.
    const bool is_named = kind != results->presentation.running_fit &&
                          std::ranges::count(results->usual_fits, kind) > 0;
    QAction* action = menu.addAction(qs(title_of(kind)), this,
                                     [this, choice, is_kept] { keep_fit(choice, !is_kept); });
    action->setCheckable(true);
    action->setChecked(is_kept || is_named);
    action->setEnabled(is_kept || !is_named);
    action->setToolTip(qs(fit_kind(kind).summary));
  }
  if (menu.isEmpty()) menu.addAction("No model suits this experiment")->setEnabled(false);
}

void ResultsView::keep_fit(const FitChoice& choice, bool keep) {
  if (keep) experiment_->choose_figure(FitOutcome{choice.kind}.title());
  keep ? feed_.add_fit(choice) : feed_.drop_fit(choice);
  change(
      call::KeepFit{choice.experiment, choice.kind, input_in_request(choice.input), keep},
      [choice, keep](const Path& path) {
        return keep_fits(path, std::span(&choice, 1), keep).warnings;
      },
      keep ? "The fit is shown, but will not be kept. " : "The fit stays. ");
}

void ResultsView::move_marker(const std::string& id, double at) {
  const Results* results = feed_.results();
  if (results == nullptr) return;
  const MarkerMove move =
      marker_move(results->experiment.number, results->measured.input.name, id, at);
  change(
      call::MoveMarker{move.experiment, move.condition, move.marker, move.input, move.time_ms},
      [move](const Path& path) { return photorig::move_marker(path, move); }, "The marker stays. ");
}

}  // namespace photorig::gui
