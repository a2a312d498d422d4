// A rig at work: the trace, its readings and controls, the queue, and results as they arrive.
#pragma once

#include "host/gui/daemon_link.h"
#include "host/gui/view.h"

class QLineEdit;

namespace photorig::gui {

class CellBar;
class ExperimentForm;
class HandPanel;
class HuntPanel;
class LogList;
class QueuePanel;
class ResultsView;
class Scope;
class StatusStrip;

class LiveView final : public View {
 public:
  // Begins `session`, if it has a path.
  LiveView(const QString& socket, const NewSession& session, Doors doors);

  QString session() const override;
  bool settled() const override;
  const Scope& scope() const { return *scope_; }

  // Whether the daemon answers, and has a session open that it records.
  bool is_recording() const;
  void new_session(const Action& then = {});
  // These two ask first if an experiment would be cut off.
  void end_session();
  void shut_down();
  // Closes the session if there is one, and ends the daemon if a window started it. `then` is told
  // why the light may still be on, if it may.
  void wind_up(const std::function<void(const QString& light_doubt)>& then);

  std::function<void(const QString& text, const char* tone)> on_message;
  Action on_session_change;

 private:
  struct Banner {
    const char* role = "banner";
    QString text;
    std::vector<Choice> choices;
  };

  QWidget* make_notes();
  void begin(const NewSession& session, const Action& then);
  void unless_it_cuts_off(const QString& deed, const Action& action);
  void hear(const message::Notification& told);
  void hear_event(const message::Event& event);
  void show_status();
  void follow_session(const message::Session& open, bool replay);
  void show_log();
  void watch_cell(const message::Status& status);
  Banner banner_for(const message::Status& status);
  Banner cell_banner(const message::Status& status);
  void show_light_doubt(const message::Light& light, bool connected);
  void show_banner(Banner banner);
  void set_criterion(double value);
  void add_note();

  Doors doors_;
  DaemonLink link_;
  StatusStrip* strip_;
  CellBar* cell_;
  Scope* scope_;
  HuntPanel* hunt_;
  HandPanel* hand_;
  ExperimentForm* form_;
  QueuePanel* queue_;
  ResultsView* results_;
  LogList* log_;
  QLineEdit* note_ = nullptr;
  QFrame* doubt_band_ = nullptr;
  QLabel* doubt_;
  QFrame* banner_ = nullptr;
  QLabel* banner_text_;
  std::array<QPushButton*, 3> banner_buttons_{};
  std::vector<Choice> banner_choices_;
  QString failure_;  // of the last session
  bool was_open_ = false;
  // The cell that was lost, until the user has said whether it is the one at the electrode.
  std::optional<std::string> lost_cell_;
  bool beginning_ = false;
};

}  // namespace photorig::gui
