// Results laid over each other, beside the list from which they are chosen.
#pragma once

#include <QWidget>

#include "host/gui/session_feed.h"
#include "host/summaries/stored_results.h"

class QComboBox;
class QTreeWidget;

namespace photorig::gui {

class CaptionBox;
class Plot;
class SideColumn;

class OverlayView final : public QWidget {
 public:
  explicit OverlayView(SessionFeed& feed);

  // With the feed's experiment and that figure. Unless one of its kind is chosen already, the
  // latest of that kind of every cell takes the place of what is.
  void begin_with(const std::string& title);
  // The feed's session has changed.
  void take_contents();

 private:
  struct Candidate {
    std::filesystem::path session;
    ExperimentSummary experiment;
    std::string version;
    bool chosen = false;
    std::shared_ptr<const display::StoredResult> result;  // null until it is read
  };

  void take(const std::filesystem::path& session, const SessionContents& contents);
  void choose_latest_of_each_cell(const std::filesystem::path& session);
  void add_session(const QString& path);
  void show_list();
  void read_next();
  void draw();

  SessionFeed& feed_;
  Plot* plot_;
  CaptionBox* caption_;
  QComboBox* figures_;
  QComboBox* curves_;
  QComboBox* scales_;
  QTreeWidget* list_;
  SideColumn* side_ = nullptr;

  std::vector<Candidate> candidates_;  // a session's stand together, in the order of their numbers
  std::string protocol_;
  std::string input_;
  std::string title_;
  std::string curve_;
  bool reading_ = false;
};

}  // namespace photorig::gui
