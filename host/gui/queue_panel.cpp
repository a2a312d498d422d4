#include "host/gui/queue_panel.h"

#include <QListWidget>

#include "host/gui/wording.h"

namespace photorig::gui {

QueuePanel::QueuePanel(DaemonLink& link) : link_(link), list_(new QListWidget) {
  list_->setObjectName("queue");
  list_->setMinimumHeight(40);
  list_->setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
  connect(list_, &QListWidget::itemSelectionChanged, this, [this] { show_buttons(); });
  connect(list_, &QListWidget::itemDoubleClicked, this, [this] { edit(); });
  buttons_ = {button(
                  "▲", "earlier", [this] { move_by(-1); }, "Play it earlier"),
              button(
                  "▼", "later", [this] { move_by(1); }, "Play it later"),
              button(
                  "Edit", "edit", [this] { edit(); }, "Change it in the form"),
              button(
                  "✕", "remove", [this] { link_.ask(call::Cancel{chosen()}); },
                  "Take it out of the queue")};
  QBoxLayout* top =
      row({label("QUEUE", "heading"), {}, buttons_[0], buttons_[1], buttons_[2], buttons_[3]});
  top->setSpacing(3);
  card({top, {list_, 1}}, this);
  show_buttons();
}

int QueuePanel::chosen() const {
  const QList<QListWidgetItem*> items = list_->selectedItems();
  return items.empty() ? 0 : items.front()->data(Qt::UserRole).toInt();
}

void QueuePanel::show_buttons() {
  for (QPushButton* each : buttons_) each->setEnabled(chosen() != 0);
}

void QueuePanel::move_by(int places) {
  std::vector<int> order = waiting_;
  const auto from = std::ranges::find(order, chosen()) - order.begin();
  const auto to = from + places;
  if (from == std::ssize(order) || to < 0 || to >= std::ssize(order)) return;
  std::iter_swap(order.begin() + from, order.begin() + to);
  link_.ask(call::Reorder{{order.begin(), order.end()}});
}

void QueuePanel::edit() {
  const int number = chosen();
  if (number == 0) return;
  link_.ask(call::Results{number}, [this, number](const DaemonLink::Reply& reply) {
    if (!reply.refusal.isEmpty()) return link_.on_refusal(reply.refusal);
    const auto results = reply.answer.result<message::Results>();
    on_edit(number, {results.experiment.name, results.settings});
  });
}

void QueuePanel::show_status(const message::Status& status) {
  const int was_chosen = chosen();
  std::vector<message::Experiment> experiments = status.queue;
  const bool playing = status.experiment.has_value();
  if (playing) experiments.insert(experiments.begin(), *status.experiment);
  waiting_.clear();
  int place = 0;
  for (const message::Experiment& each : experiments) {
    if (place == list_->count()) list_->addItem(QString());
    const bool waits = !playing || place > 0;
    const int number = each.number;
    if (waits) waiting_.push_back(number);
    QListWidgetItem* item = list_->item(place++);
    const std::string name = with_cell(qs(each.name).section('/', -1).toStdString(), each.cell);
    // The time comes first, since the end of a long line is cut off. A replay knows none.
    const std::string left = status.replay ? "" : "(" + clock_text(each.remaining_s) + ") ";
    item->setText((waits ? "" : "▶ ") + QString::number(number) + ". " + qs(left + name));
    item->setData(Qt::UserRole, waits ? number : 0);
    item->setFlags(waits ? Qt::ItemIsEnabled | Qt::ItemIsSelectable
                         : Qt::ItemFlags(Qt::ItemIsEnabled));
    item->setSelected(waits && number == was_chosen);
  }
  while (list_->count() > place) delete list_->takeItem(place);
  show_buttons();
}

}  // namespace photorig::gui
