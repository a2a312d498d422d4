// A form for any kind of experiment, made from the fields that also check its files.
#pragma once

#include <QTimer>
#include <map>

#include "host/gui/daemon_link.h"
#include "host/gui/form_text.h"
#include "host/gui/widgets.h"

class QComboBox;
class QLineEdit;
class QScrollArea;

namespace photorig::gui {

class Plot;

class ExperimentForm final : public QFrame {
 public:
  explicit ExperimentForm(DaemonLink& link);

  void show_status(const message::Status& status);
  // Fills a field, if this kind has it.
  void offer(const std::string& key, double value);
  // Until it is replaced, begins, or the user cancels.
  void edit_waiting(int experiment, const SourceText& settings);
  void submit();
  bool settled() const { return !pause_.isActive(); }

  // The user wants to run, and no session is open.
  Action on_no_session;
  // The daemon has queued it.
  Action on_run;

 private:
  struct Entry {
    QLineEdit* line = nullptr;
    QComboBox* choices = nullptr;
    QLabel* error = nullptr;
  };

  void fill(const FormText& form, const std::string& name);
  void choose_kind(const Method& kind);
  QWidget* make_editor(const Field& field, const QString& text, Entry& entry);
  QWidget* make_unfolder(const std::vector<QWidget*>& folded);
  FormText typed() const;
  call::ExperimentFile as_file(const std::string& toml) const;
  void changed();
  void check();
  void show_errors(const std::map<std::string, std::string>& errors);
  void show_refusal(const QString& refusal, const std::string& toml);
  void show_stimulus(const message::Preview& checked);
  void offer_kinds(const std::map<std::string, std::string>& lacks);
  void show_buttons();
  void load(const QString& path);
  void save();

  DaemonLink& link_;
  QComboBox* kinds_;
  QLabel* summary_;
  QScrollArea* fields_;
  Plot* stimulus_;
  QLabel* verdict_;
  QPushButton* run_;
  QPushButton* cancel_;
  QTimer pause_;  // in the typing, after which the daemon is asked

  const Method* kind_ = nullptr;
  std::string name_;
  QString folder_;  // of the file that was loaded last
  std::map<std::string, Entry> entries_;
  std::map<const Method*, FormText> drafts_;
  std::optional<Activity> activity_;  // none while the daemon does not answer
  bool replay_ = false;
  QString unit_;
  std::map<std::string, std::string> lacks_;
  int replacing_ = 0;
  bool unfolded_ = false;
  bool faulty_ = false;
  bool submitting_ = false;
};

}  // namespace photorig::gui
