#include "host/gui/live_view.h"

#include <QLineEdit>
#include <QShortcut>
#include <QSplitter>

#include "host/client/result_tables.h"
#include "host/gui/cell_bar.h"
#include "host/gui/experiment_form.h"
#include "host/gui/hand_panel.h"
#include "host/gui/hunt_panel.h"
#include "host/gui/log_list.h"
#include "host/gui/programs.h"
#include "host/gui/queue_panel.h"
#include "host/gui/results_view.h"
#include "host/gui/rig_status.h"
#include "host/gui/scope.h"
#include "host/gui/scrolled_if_cramped.h"
#include "host/gui/session_form.h"
#include "host/gui/status_strip.h"
#include "host/gui/wording.h"

namespace photorig::gui {
namespace {

using Health = DaemonLink::Health;
using Reply = DaemonLink::Reply;

bool has_sweeps_of(const std::string& cell, const message::Session& session) {
  return std::ranges::any_of(session.experiments, [&](const message::Experiment& each) {
    return each.cell == cell && each.sweeps > 0;
  });
}

}  // namespace

LiveView::LiveView(const QString& socket, const NewSession& session, Doors doors)
    : doors_(std::move(doors)),
      link_(socket),
      strip_(new StatusStrip(link_)),
      cell_(new CellBar(link_)),
      scope_(new Scope),
      hunt_(new HuntPanel(link_)),
      hand_(new HandPanel(link_)),
      form_(new ExperimentForm(link_)),
      queue_(new QueuePanel(link_)),
      results_(new ResultsView),
      log_(new LogList),
      doubt_(paragraph({}, "reading")),
      banner_text_(paragraph({})) {
  doubt_->setObjectName("light doubt");
  doubt_->setProperty("tone", "danger");
  doubt_band_ = card({doubt_});
  doubt_band_->setProperty("role", "alarm");
  doubt_band_->hide();
  banner_text_->setObjectName("banner");
  constexpr std::array kNames = {"banner first", "banner second", "banner third"};
  for (std::size_t i = 0; i < banner_buttons_.size(); ++i) {
    banner_buttons_[i] =
        button({}, kNames.at(i), [this, i] { Action(banner_choices_.at(i).action)(); });
  }
  banner_buttons_[0]->setProperty("role", "primary");
  banner_ =
      card({row({{banner_text_, 1}, banner_buttons_[0], banner_buttons_[1], banner_buttons_[2]})});
  banner_->hide();
  auto* side = new QWidget;
  side->setLayout(
      column({new ScrolledIfCramped(hand_),
              {splitter(Qt::Vertical, "live_side", {{queue_, 115}, {make_notes(), 220}}), 1}}));
  auto* live = new QWidget;
  live->setLayout(column({{scope_, 1}, hunt_}));
  QSplitter* plots = splitter(Qt::Vertical, "live_rows", {{live, 220}, {results_, 385}});
  setLayout(column(
      {strip_,
       cell_,
       doubt_band_,
       banner_,
       {splitter(Qt::Horizontal, "live_columns", {{form_, 300}, {plots, 770}, {side, 270}}), 1}},
      6));

  link_.on_status = [this] { show_status(); };
  link_.on_notification = [this](const message::Notification& told) { hear(told); };
  link_.on_refusal = [this](const QString& cause) { on_message("Not done: " + cause, "danger"); };
  scope_->on_criterion = hand_->on_criterion = [this](double value) { set_criterion(value); };
  scope_->on_warning = [this](const QString& text) { on_message(text, "warning"); };
  form_->on_no_session = [this] { new_session([this] { form_->submit(); }); };
  queue_->on_edit = [this](int number, const SourceText& text) {
    form_->edit_waiting(number, text);
  };
  form_->on_run = cell_->on_run = [this] { results_->follow_latest(); };
  results_->on_contents = [this] { show_log(); };
  results_->feed().ask_daemon = [this](int experiment, std::size_t max_points,
                                       const SessionFeed::TakeTables& take) {
    link_.ask(call::Results{experiment, static_cast<std::int64_t>(max_points)},
              [take](const Reply& reply) {
                if (!reply.refusal.isEmpty()) return take(std::nullopt);
                take(tables_in(reply.answer.result<message::Results>().experiment));
              });
  };
  results_->ask_elsewhere = [this](const Call& request) {
    if (link_.health() == Health::kLost || !link_.status().session) return false;
    link_.ask(request);
    return true;
  };
  beginning_ = !session.path.isEmpty();
  if (beginning_) QTimer::singleShot(0, this, [this, session] { begin(session, {}); });
}

QWidget* LiveView::make_notes() {
  note_ = new QLineEdit;
  note_->setObjectName("note");
  note_->setPlaceholderText("Type a note, then Enter");
  set_tip(note_, "A note is stamped with the time at which you enter it (Ctrl+T)");
  connect(note_, &QLineEdit::returnPressed, this, [this] { add_note(); });
  new QShortcut(QKeySequence("Ctrl+T"), this, [this] { note_->setFocus(); });
  return card({label("NOTES", "heading"), {log_, 1}, note_});
}

QString LiveView::session() const { return results_->feed().path(); }

bool LiveView::settled() const {
  return link_.health() != Health::kConnecting && !beginning_ && link_.idle() && form_->settled() &&
         results_->feed().settled();
}

bool LiveView::is_recording() const {
  return link_.health() != Health::kLost && link_.status().session && !link_.status().replay;
}

void LiveView::new_session(const Action& then) {
  ask_for_session(this, [this, then](const NewSession& session) { begin(session, then); });
}

void LiveView::begin(const NewSession& session, const Action& then) {
  call::Open open{.session = session.path.toStdString(), .pause_on_lost_cell = true};
  for (const auto& [key, text] : session.about)
    open.about.at(key.toStdString()) = text.toStdString();
  beginning_ = true;
  link_.ask(open, [this, then](const Reply& reply) {
    if (!reply.refusal.isEmpty()) tell(this, "The session did not begin: " + reply.refusal);
    link_.ask(Verb::kStatus, [this, then, begun = reply.refusal.isEmpty()](const Reply&) {
      beginning_ = false;
      if (begun && then) then();
    });
  });
}

void LiveView::unless_it_cuts_off(const QString& deed, const Action& action) {
  const message::Status& status = link_.status();
  if (!status.experiment && status.queue.empty()) return action();
  ask(this, "An experiment is under way. Its sweeps so far are kept.",
      {{"Stop it, and " + deed, action}});
}

void LiveView::end_session() {
  unless_it_cuts_off("end the session", [this] { link_.halt(Verb::kClose); });
}

void LiveView::shut_down() {
  unless_it_cuts_off("shut down", [this] {
    // By itself a shutdown would mark the session as stopped.
    link_.halt(Verb::kClose, [this](const Reply&) {
      link_.halt(Verb::kShutdown, [this](const Reply&) {
        if (!doubt_->text().isEmpty()) tell(window(), doubt_->text());
        if (session().isEmpty()) return doors_.start();
        doors_.open_session(session());
      });
    });
  });
}

void LiveView::wind_up(const std::function<void(const QString& light_doubt)>& then) {
  if (link_.health() != Health::kAnswering) return then(doubt_->text());
  const Action leave = [this, then] {
    if (!started_by_window(link_.status().process)) return then(doubt_->text());
    link_.halt(Verb::kShutdown, [this, then](const Reply&) { then(doubt_->text()); });
  };
  if (!is_recording()) return leave();
  link_.halt(link_.status().session->stays_open ? Verb::kClose : Verb::kStop,
             [this, leave](const Reply&) {
               link_.ask(Verb::kStatus, [leave](const Reply&) { leave(); });
             });
}

void LiveView::set_criterion(double value) {
  link_.ask(call::Criterion{value}, [this, value](const Reply& reply) {
    if (!reply.refusal.isEmpty()) return link_.on_refusal(reply.refusal);
    form_->offer("criteria", value);
  });
}

void LiveView::add_note() {
  const QString text = note_->text().trimmed();
  if (text.isEmpty()) return;
  note_->clear();
  link_.ask(call::Note{text.toStdString()}, [this, text](const Reply& reply) {
    if (reply.refusal.isEmpty()) return;
    note_->setText((text + " " + note_->text()).trimmed());
    link_.on_refusal(reply.refusal);
  });
}

void LiveView::hear(const message::Notification& told) {
  if (const auto* trace = std::get_if<message::Trace>(&told)) return scope_->add(*trace);
  if (const auto* event = std::get_if<message::Event>(&told)) {
    if (event->kind() == EventKind::kDevice) return;
    hear_event(*event);
  }
  results_->feed().refresh();
}

void LiveView::hear_event(const message::Event& event) {
  const EventKind kind = event.kind();
  if (kind == EventKind::kWarning) on_message("Warning: " + qs(event.text), "warning");
  if (kind == EventKind::kFault) scope_->note_fault(event.sample);
  if (kind == EventKind::kReconnected) {
    scope_->add_break(event.sample, event.value.value_or(0));
    on_message("The rig is connected again", "good");
  }
  if (kind == EventKind::kCellLost) lost_cell_ = event.text;
  if (kind == EventKind::kSessionClosed && event.session) {
    // A daemon that served one run ends now, and gives no more status.
    show_light_doubt(event.light, false);
    failure_ = qs(event.session->failure.value_or(""));
    // One that came and went between two polls has been in no status, nor has a replay's end.
    if (const bool replay = link_.status().replay; replay || !was_open_)
      follow_session(*event.session, replay);
  }
}

void LiveView::follow_session(const message::Session& open, bool replay) {
  SessionFeed& feed = results_->feed();
  if (qs(open.path) != feed.path()) {
    log_->clear();
    feed.open(qs(open.path), replay);
    on_session_change();
  }
  if (!replay) return;
  std::map<int, std::int64_t> played;
  for (const message::Experiment& each : open.experiments) {
    if (each.state != RunState::kQueued) played[each.number] = each.sweeps + each.rejected_sweeps;
  }
  feed.limit_to(played);
}

void LiveView::show_log() {
  std::span log = results_->feed().contents()->log;
  if (const auto& open = link_.status().session; link_.status().replay && open) {
    const std::int64_t reached = open->samples + open->lost_samples;
    const auto ahead = [&](const LogEntry& entry) { return entry.event.sample > reached; };
    log = {log.begin(), std::ranges::find_if(log, ahead)};
  }
  log_->extend(log);
}

// Once its potential is back, only the user knows whether that is the same cell.
void LiveView::watch_cell(const message::Status& status) {
  if (!status.known()) return;
  if (status.state == Activity::kRunning || !status.session || status.replay) {
    return lost_cell_.reset();
  }
  const std::string cell = present_cell(status);
  if (lost_cell_ != cell) lost_cell_.reset();
  // In the hunt for a cell, the electrode goes in and out.
  const bool matters = status.state == Activity::kPaused || has_sweeps_of(cell, *status.session);
  if (status.cell_lost && matters) lost_cell_ = cell;
}

// A doubt lasts through each new try at the device, and through the daemon's silence, which puts no
// light out.
void LiveView::show_light_doubt(const message::Light& light, bool connected) {
  if (!light.doubt && !light.dark.value_or(false) && !light.standing && !connected) return;
  doubt_->setText(light.doubt ? qs(capitalised(*light.doubt)) + "." : "");
  doubt_band_->setVisible(light.doubt.has_value());
}

void LiveView::show_status() {
  // An old reading would look like a present one.
  const message::Status status =
      link_.health() == Health::kAnswering ? link_.status() : message::Status();
  if (status.session) follow_session(*status.session, status.replay);
  const bool open = status.session.has_value();
  if (std::exchange(was_open_, open) != open) results_->feed().refresh();
  if (open) failure_.clear();
  show_light_doubt(status.light, status.known() && status.state != Activity::kFault);
  watch_cell(status);
  strip_->show_status(status);
  cell_->show_status(status, lost_cell_.has_value());
  scope_->show_status(status);
  hunt_->show_status(status);
  // The hunt's trace and figures are read from the microscope, and get all the room.
  results_->setVisible(!status.hunt);
  hand_->show_status(status);
  form_->show_status(status);
  queue_->show_status(status);
  show_banner(banner_for(status));
}

LiveView::Banner LiveView::banner_for(const message::Status& status) {
  const Choice fresh{"New session…", [this] { new_session(); }};
  if (link_.health() == Health::kLost) {
    std::vector<Choice> choices = {{"Back to the start", doors_.start}};
    if (session().isEmpty()) return {"alarm", "The daemon has ended.", choices};
    choices.push_back({"Open the session", [this] { doors_.open_session(session()); }});
    const SessionContents* contents = results_->feed().contents();
    if (contents != nullptr && contents->summary.state != run_state::kCutOff &&
        contents->summary.state != run_state::kRunning) {
      return {"banner", "The daemon has ended, and the session is closed: " + session(), choices};
    }
    return {"alarm",
            "The daemon is lost, and nothing is being recorded. The board puts its light out by "
            "itself; check any lamp or shutter on a port of its own. What was recorded is in " +
                session(),
            choices};
  }
  if (link_.health() == Health::kSilent) {
    return {"alarm",
            "The daemon does not answer. The board puts its light out when it hears nothing; check "
            "any lamp or shutter on a port of its own. If this lasts, end process " +
                QString::number(link_.status().process) + " and start again."};
  }
  if (status.prompt) {
    return {"banner", qs(*status.prompt), {{"Done", [this] { link_.ask(Verb::kConfirm); }}}};
  }
  if (status.state == Activity::kFault) {
    const bool open = status.session.has_value();
    return {"alarm",
            "Fault: " + qs(status.fault.value_or("")) +
                (open ? "\nThe sweeps so far are kept. Mend the cause: the rig connects again by "
                        "itself, and Resume goes on. Stop gives up."
                      : "\nMend the cause, and begin a new session."),
            open ? std::vector<Choice>() : std::vector{fresh}};
  }
  if (status.replay && status.state == Activity::kPaused) {
    return {"banner", "The replay is paused.", {{"Play", [this] { link_.act(Verb::kResume); }}}};
  }
  if (!status.known() || beginning_ || status.replay) return {};
  if (status.session) return cell_banner(status);
  if (!failure_.isEmpty()) {
    return {"alarm", "The session has failed, and nothing is being recorded: " + failure_, {fresh}};
  }
  return {"banner",
          "No session is open, so nothing is being recorded.",
          {fresh, {"Shut the rig down", [this] { shut_down(); }}}};
}

LiveView::Banner LiveView::cell_banner(const message::Status& status) {
  const std::string name = cell_label(present_cell(status));
  const QString cell = name.empty() ? "the cell" : qs(name);
  const bool paused = status.state == Activity::kPaused;
  const bool begun = status.experiment.has_value();
  const Action resume = [this] { link_.act(Verb::kResume); };
  if (!lost_cell_) {
    if (!paused || begun) return {};
    return {"banner",
            "Paused. What waits in the queue will run on " + cell + ".",
            {{"Resume", resume}}};
  }
  const bool lost = status.cell_lost;
  const QString news = lost ? "The potential is at 0 mV, and " + cell + " seems lost."
                            : "The potential was lost, and is back. Is this still " + cell + "?";
  const Choice other{"New cell", [this] { cell_->new_cell(); }};
  if (paused) {
    return {
        "alarm",
        news + (begun ? " The experiment is paused. A new cell ends it, and keeps its sweeps."
                      : " The queue is paused."),
        {other, {"Go on with this cell", resume}, {"Stop", [this] { link_.halt(Verb::kStop); }}}};
  }
  if (lost) return {"banner", news, {other}};
  return {"banner", news, {other, {"The same cell", [this] { lost_cell_.reset(); }}}};
}

void LiveView::show_banner(Banner banner) {
  banner_choices_ = std::move(banner.choices);
  banner_text_->setText(banner.text);
  set_style(banner_, "role", banner.role);
  for (std::size_t i = 0; i < banner_buttons_.size(); ++i) {
    if (i < banner_choices_.size()) banner_buttons_[i]->setText(banner_choices_[i].text);
    banner_buttons_[i]->setVisible(i < banner_choices_.size());
  }
  banner_->setVisible(!banner.text.isEmpty());
}

}  // namespace photorig::gui
