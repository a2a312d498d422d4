// The oscilloscope: the chosen inputs as they arrive or cycle by cycle of a hunt, and the criterion
// to drag.
#pragma once

#include <QElapsedTimer>
#include <map>
#include <optional>

#include "host/gui/scope_memory.h"
#include "host/gui/widgets.h"
#include "protocols/control/messages.h"

class QComboBox;

namespace photorig::gui {

class Plot;
class ToneButton;

class Scope final : public QFrame {
 public:
  Scope();

  void add(const message::Trace& trace);
  // With the samples of the events `fault` and `reconnected`.
  void note_fault(SampleIndex sample) { fault_sample_ = sample; }
  void add_break(SampleIndex sample, double duration_s);
  void show_status(const message::Status& status);
  // Frames of new samples drawn so far.
  std::int64_t frames() const { return frames_; }

  // From the resting level.
  std::function<void(double)> on_criterion;
  std::function<void(const QString&)> on_warning;

 private:
  struct Input {
    std::string name;
    std::string unit;
    QAction* shown;
  };
  // Of a hunt, by the samples that stand at time 0.
  struct Cycles {
    SampleIndex growing = 0;
    SampleIndex before = 0;
    Span span_s;
  };

  void list_inputs(const std::vector<message::TraceChannel>& channels);
  void on_choice(QAction* changed);
  // The chosen channels of each panel. Those of one unit share one, but the light has its own.
  std::vector<std::vector<std::size_t>> panels() const;
  const ScopeMemory& shown() const { return held_ ? *held_ : memory_; }
  void set_filters(const DisplayFilters& filters);
  std::optional<Cycles> hunt_cycles() const;
  void add_panel(Figure& figure, const std::vector<std::size_t>& channels,
                 const std::optional<Cycles>& cycles, std::size_t columns);
  void draw();

  Plot* plot_;
  QLabel* cell_;
  QComboBox* length_;
  QPushButton* choose_;
  QPushButton* hold_;
  QPushButton* trigger_;
  ToneButton* tone_;
  QLabel* filter_note_;
  std::optional<message::Hunt> hunt_;
  ScopeMemory memory_;
  std::optional<ScopeMemory> held_;
  std::vector<Input> inputs_;
  std::map<std::size_t, std::optional<Span>> spans_;  // by a panel's first channel
  std::optional<double> resting_;
  std::vector<double> criteria_;
  bool criteria_are_fixed_ = false;  // by the experiment under way
  std::optional<SampleIndex> fault_sample_;
  QElapsedTimer since_trace_;
  bool changed_ = false;
  std::int64_t frames_ = 0;
};

}  // namespace photorig::gui
