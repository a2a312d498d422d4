#include "host/gui/overlay_view.h"

#include <fmt/format.h>

#include <QComboBox>
#include <QSplitter>
#include <QTreeWidget>
#include <algorithm>
#include <map>
#include <set>

#include "host/gui/plot.h"
#include "host/gui/result_texts.h"
#include "host/gui/widgets.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

namespace fs = std::filesystem;

// One file under two names would be laid over itself.
fs::path one_name(const QString& path) {
  std::error_code unreadable;
  const fs::path real = fs::canonical(path.toStdString(), unreadable);
  return unreadable ? fs::path(path.toStdString()) : real;
}

QComboBox* choice_box(const char* name, const QString& tip) {
  auto* box = new QComboBox;
  box->setObjectName(name);
  box->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
  set_tip(box, tip);
  return box;
}

// Left alone if it has these already, since its list may be open.
void offer(QComboBox& box, const std::vector<std::string>& items, const std::string& chosen) {
  bool same = box.count() == std::ssize(items);
  for (int i = 0; same && i < box.count(); ++i)
    same = box.itemText(i) == qs(items[static_cast<std::size_t>(i)]);
  if (!same) {
    box.clear();
    for (const std::string& item : items) box.addItem(qs(item));
  }
  box.setCurrentIndex(std::max(box.findText(qs(chosen)), 0));
}

}  // namespace

OverlayView::OverlayView(SessionFeed& feed)
    : feed_(feed),
      plot_(new Plot("overlay")),
      caption_(new CaptionBox("overlay caption")),
      figures_(choice_box("overlay figure", "The figure that is drawn of each result")),
      curves_(choice_box("overlay curve", "Of each result, all curves or one")),
      scales_(choice_box("overlay scale", "What is done to each result first")),
      list_(new QTreeWidget) {
  // In the order of display::Normalised.
  scales_->addItems(
      {"As measured", "Less baseline", "Each result to its peak", "Each curve to its peak"});
  connect(scales_, &QComboBox::activated, this, [this] {
    plot_->set_figure({});  // forgets the zoom
    draw();
  });
  connect(figures_, &QComboBox::activated, this, [this] {
    title_ = figures_->currentText().toStdString();
    curve_.clear();
    draw();
  });
  connect(curves_, &QComboBox::activated, this, [this](int item) {
    curve_ = item > 0 ? curves_->currentText().toStdString() : "";
    draw();
  });
  list_->setObjectName("overlay results");
  list_->setHeaderHidden(true);
  list_->setRootIsDecorated(false);
  list_->setItemsExpandable(false);
  list_->setIndentation(8);
  list_->setMinimumHeight(1);
  connect(list_, &QTreeWidget::itemChanged, this, [this](QTreeWidgetItem* item) {
    if (item->parent() == nullptr) return;
    candidates_.at(item->data(0, Qt::UserRole).toUInt()).chosen =
        item->checkState(0) == Qt::Checked;
    draw();
  });
  QPushButton* add = button(
      "Add a session…", "overlay session",
      [this] {
        choose_file(this, "Add a session", "Sessions (*.prig)",
                    [this](const QString& path) { add_session(path); });
      },
      "List another session's results too");
  auto* below = new QWidget;
  below->setLayout(column({{list_, 1}, add}));
  side_ = new SideColumn("overlay warnings", this, below);
  auto* figure = new QWidget;
  figure->setLayout(
      column({row({{figures_, 1}, {curves_, 1}, {scales_, 1}}), {plot_, 1}, caption_}));
  QSplitter* sides = splitter(Qt::Horizontal, "overlay_columns", {{figure, 535}, {side_, 190}});
  sides->setStyleSheet("QSplitter::handle { background: transparent; }");
  setLayout(column({sides}));
}

void OverlayView::take(const fs::path& session, const SessionContents& contents) {
  bool changed = false;
  for (const ExperimentSummary& each : contents.summary.experiments) {
    if (each.sweeps == 0) continue;
    const auto is_earlier = [&](const Candidate& other) {
      return other.session == session && other.experiment.number <= each.number;
    };
    const auto before = std::find_if(candidates_.rbegin(), candidates_.rend(), is_earlier);
    Candidate fresh{session, each, version_of(each, contents)};
    if (before == candidates_.rend()) {
      candidates_.insert(std::ranges::find(candidates_, session, &Candidate::session),
                         std::move(fresh));
    } else if (before->experiment.number != each.number) {
      candidates_.insert(before.base(), std::move(fresh));
    } else if (before->version != fresh.version) {
      fresh.chosen = before->chosen;
      *before = std::move(fresh);
    } else {
      continue;
    }
    changed = true;
  }
  if (!changed) return;
  show_list();
  draw();
}

void OverlayView::take_contents() {
  if (feed_.contents() != nullptr) take(one_name(feed_.path()), *feed_.contents());
}

void OverlayView::choose_latest_of_each_cell(const fs::path& session) {
  std::set<std::string> cells;
  for (auto each = candidates_.rbegin(); each != candidates_.rend(); ++each) {
    if (each->session != session) continue;
    each->chosen =
        each->experiment.protocol == protocol_ && cells.insert(each->experiment.cell).second;
  }
}

void OverlayView::begin_with(const std::string& title) {
  const Results* shown = feed_.results();
  const std::string input = shown != nullptr ? name_in_choice(shown->measured.input) : input_;
  for (Candidate& each : candidates_) {
    if (input != input_ || each.experiment.state == run_state::kRunning) each.result.reset();
  }
  input_ = input;
  title_ = title;
  take_contents();
  if (shown != nullptr) {
    protocol_ = shown->experiment.protocol;
    const bool goes_on = std::ranges::any_of(candidates_, [this](const Candidate& each) {
      return each.chosen && each.experiment.protocol == protocol_;
    });
    const fs::path own = one_name(feed_.path());
    for (std::size_t i = 0; i < candidates_.size() && !goes_on; ++i) {
      if (i == 0 || candidates_[i].session != candidates_[i - 1].session)
        choose_latest_of_each_cell(candidates_[i].session);
    }
    for (Candidate& each : candidates_) {
      each.chosen |= each.session == own && each.experiment.number == shown->experiment.number;
    }
  }
  show_list();
  draw();
}

void OverlayView::add_session(const QString& path) {
  feed_.work_aside([this, session = one_name(path)]() -> SessionFeed::Then {
    try {
      AnalysedSession other(session);
      return [this, session, contents = read_contents(other)] {
        const bool known = std::ranges::count(candidates_, session, &Candidate::session) > 0;
        take(session, contents);
        if (std::ranges::count(candidates_, session, &Candidate::session) == 0) {
          return tell(this, qs(session.string() + " has no results."));
        }
        if (!known) choose_latest_of_each_cell(session);
        show_list();
        draw();
      };
    } catch (const std::exception& error) {
      return [this, cause = QString(error.what())] { tell(this, cause); };
    }
  });
}

void OverlayView::show_list() {
  const QSignalBlocker quiet(list_);
  list_->clear();
  const fs::path own = one_name(feed_.path());
  std::map<std::pair<fs::path, std::string>, QTreeWidgetItem*> cells;
  for (uint place = 0; const Candidate& each : candidates_) {
    QTreeWidgetItem*& cell = cells[{each.session, each.experiment.cell}];
    if (cell == nullptr) {
      const std::string name =
          each.session == own ? cell_title(each.experiment.cell)
                              : with_cell(each.session.filename().string(), each.experiment.cell);
      cell = new QTreeWidgetItem(list_, QStringList{qs(name)});
      QFont bold = list_->font();
      bold.setBold(true);
      cell->setFont(0, bold);
    }
    auto* item = new QTreeWidgetItem(
        cell, QStringList{qs(fmt::format("{}. {}", each.experiment.number,
                                         presentation_of(each.experiment.protocol).title))});
    item->setData(0, Qt::UserRole, place++);
    item->setCheckState(0, each.chosen ? Qt::Checked : Qt::Unchecked);
  }
  list_->expandAll();
}

// One at a time, so that a running experiment's fit finds a thread.
void OverlayView::read_next() {
  const auto next = std::ranges::find_if(
      candidates_, [](const Candidate& each) { return each.chosen && !each.result; });
  if (next == candidates_.end() || std::exchange(reading_, true)) return;
  feed_.work_aside([this, asked = *next, input = input_]() -> SessionFeed::Then {
    return [this, asked, input,
            result = std::make_shared<const display::StoredResult>(
                display::stored_result(asked.session, asked.experiment, input))] {
      reading_ = false;
      for (Candidate& each : candidates_) {
        if (each.session == asked.session && each.version == asked.version && input == input_)
          each.result = result;
      }
      draw();
    };
  });
}

void OverlayView::draw() {
  read_next();
  std::vector<const display::StoredResult*> results;
  for (const Candidate& each : candidates_) {
    if (each.chosen && each.result) results.push_back(each.result.get());
  }
  const std::vector<std::string> titles = display::figure_titles(results);
  offer(*figures_, titles, title_);
  const std::string title = figures_->currentText().toStdString();
  const auto scale = static_cast<display::Normalised>(scales_->currentIndex());
  display::Overlay overlay = display::overlay_of(results, title, {scale, curve_});
  if (!curve_.empty() && std::ranges::count(overlay.curves, curve_) == 0) {
    overlay = display::overlay_of(results, title, {scale});
  }
  overlay.curves.insert(overlay.curves.begin(), "All curves");
  offer(*curves_, overlay.curves, curve_);
  side_->show_warnings(overlay.warnings);
  caption_->show_text(reading_ ? "Reading further results…" : qs(overlay.figure.caption));
  if (overlay.layers > 0) return plot_->set_figure(std::move(overlay.figure));
  plot_->set_message(reading_ ? "Reading…"
                              : "Fill the boxes of the results to lay over each other");
}

}  // namespace photorig::gui
