#include "host/gui/cell_bar.h"

#include <QLineEdit>
#include <algorithm>

#include "host/gui/cell_checks.h"
#include "host/gui/next_cell_name.h"
#include "host/gui/one_press.h"
#include "host/gui/recipe_box.h"
#include "host/gui/rig_status.h"
#include "host/gui/wording.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

using Reply = DaemonLink::Reply;

// Whether no experiment has begun on the present cell.
bool is_new(const message::Status& status) {
  if (!status.session) return false;
  return std::ranges::none_of(status.session->experiments, [&](const message::Experiment& each) {
    return each.state != RunState::kQueued && each.state != RunState::kCancelled &&
           each.cell == present_cell(status);
  });
}

}  // namespace

CellBar::CellBar(DaemonLink& link)
    : link_(link),
      name_(new QLineEdit),
      age_(label({}, "reading")),
      checks_(new CellChecks(link)),
      recipe_(new RecipeBox),
      recipe_note_(label({}, "small")),
      new_(one_press_button(
          "New cell", "new cell", [this] { new_cell(); },
          "From now on the recording is of another cell", "F9")),
      run_(one_press_button(
          {}, "run recipe", [this] { rename([this] { run_recipe(); }); },
          "The recipe takes the place of all that waits. A cell that has been measured gives way "
          "to a new one",
          "F12")) {
  name_->setObjectName("cell name");
  name_->setPlaceholderText("no name");
  name_->setFixedWidth(150);
  name_->setFocusPolicy(Qt::ClickFocus);
  set_tip(name_, "Type another name, then Enter (Ctrl+R)");
  connect(name_, &QLineEdit::returnPressed, name_, [this] { name_->clearFocus(); });
  connect(name_, &QLineEdit::editingFinished, this, [this] { rename(); });
  new QShortcut(QKeySequence("Ctrl+R"), name_, [this] {
    name_->setFocus();
    name_->selectAll();
  });
  age_->setObjectName("cell age");
  age_->setFixedWidth(80);
  set_tip(age_, "Since it was declared, or since the electrode entered it");
  recipe_note_->setObjectName("recipe note");
  recipe_->on_choice = [this] { check_recipe(); };
  run_->setFixedWidth(135);
  card({row({label("CELL", "heading"),
             name_,
             label("AGE", "heading"),
             age_,
             {checks_, 1},
             new_,
             label(" RECIPE", "heading"),
             recipe_,
             recipe_note_,
             run_})},
       this);
  layout()->setContentsMargins(8, 3, 8, 3);
  setSizePolicy(QSizePolicy::Preferred, QSizePolicy::Fixed);
  show_status({}, false);
}

void CellBar::rename(const Action& then) {
  const std::string name = name_->text().trimmed().toStdString();
  const bool is_other =
      name_->isModified() && !name.empty() && name != present_cell(link_.status());
  name_->setModified(false);
  if (!is_other) return then ? then() : void();
  renaming_ = true;
  link_.ask(call::Describe{{.cell = name}, present_cell(link_.status())},
            [this, then](const Reply& reply) {
              renaming_ = false;
              if (!reply.refusal.isEmpty()) return link_.on_refusal(reply.refusal);
              if (then) then();
            });
}

call::NewCell CellBar::next_cell() const {
  const message::Status& status = link_.status();
  const auto is_taken = [&](const QString& name) {
    return status.session && std::ranges::count(status.session->experiments, name.toStdString(),
                                                &message::Experiment::cell) > 0;
  };
  QString name = next_cell_name(qs(present_cell(status)));
  while (!name.isEmpty() && is_taken(name)) name = next_cell_name(name);
  return {.cell = name.toStdString(), .end_experiment = was_lost_};
}

void CellBar::new_cell() {
  rename([this] { link_.ask(next_cell()); });
}

// A slip in the recipe must show before there is a cell to lose.
void CellBar::check_recipe() {
  const auto say = [this](const QString& note, const QString& detail, const char* tone) {
    recipe_note_->setText(note);
    set_style(recipe_note_, "tone", tone);
    set_tip(recipe_note_, detail);
    set_tip(recipe_, detail);
  };
  try {
    link_.ask(call::Check{{recipe_->recipe()}}, [say](const Reply& reply) {
      if (!reply.refusal.isEmpty()) return say("cannot run", reply.refusal, "danger");
      const auto checked = reply.answer.result<message::Checked>();
      double total_s = 0;
      QStringList lines;
      for (const message::Preview& each : checked.experiments) {
        total_s += each.duration_s;
        lines.push_back(qs(each.protocol + ", " + clock_text(each.duration_s)));
      }
      for (const std::string& text : checked.left_out) lines.push_back("Left out: " + qs(text));
      QString note = "up to " + qs(clock_text(total_s));
      if (!checked.left_out.empty()) note += QString(", %1 left out").arg(checked.left_out.size());
      say(note, lines.join('\n'), "");
    });
  } catch (const InputError& error) {
    say("cannot run", error.what(), "danger");
  }
}

void CellBar::run_recipe() {
  try {
    const call::ExperimentFile recipe = recipe_->recipe();
    submitting_ = true;
    run_->setEnabled(false);
    if (is_new(link_.status())) return restart_with(recipe);
    call::NewCell next = next_cell();
    next.experiments = std::vector{recipe};
    link_.act(next, [this](const Reply& reply) { on_recipe_answer(reply); });
  } catch (const InputError& error) {
    link_.on_refusal(error.what());
  }
}

// What waits for a cell that is still new is the rest of the last one's queue, in a pause.
void CellBar::restart_with(const call::ExperimentFile& recipe) {
  const message::Status& status = link_.status();
  const bool paused = status.state == Activity::kPaused;
  link_.act(call::Queue{{recipe}}, [this, paused, waiting = status.queue](const Reply& reply) {
    if (reply.refusal.isEmpty() && paused) {
      for (const message::Experiment& each : waiting) link_.act(call::Cancel{each.number});
      link_.act(Verb::kResume);
    }
    link_.ask(Verb::kStatus, [this, reply](const Reply&) { on_recipe_answer(reply); });
  });
}

void CellBar::on_recipe_answer(const Reply& reply) {
  submitting_ = false;
  if (!reply.refusal.isEmpty()) return link_.on_refusal(reply.refusal);
  if (on_run) on_run();
}

void CellBar::show_status(const message::Status& status, bool was_lost) {
  was_lost_ = was_lost;
  const bool records = status.session && !status.replay;
  name_->setReadOnly(!records);
  if (const QString name = qs(present_cell(status));
      !name_->isModified() && !renaming_ && name_->text() != name) {
    name_->setText(name);
    name_->setCursorPosition(0);
  }
  age_->setText(status.cell_age_s ? qs(clock_text(*status.cell_age_s)) : QString("–"));
  checks_->show_status(status);
  new_->setEnabled(records);
  set_text(run_, is_new(status) ? "Run on this cell" : "Run on a new cell");
  const bool is_free = status.state == Activity::kIdle || status.state == Activity::kPaused;
  run_->setEnabled(records && is_free && !submitting_);
  if (status.known() && !status.replay && !std::exchange(recipe_checked_, true)) check_recipe();
}

}  // namespace photorig::gui
