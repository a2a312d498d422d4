// The oscilloscope: response and light as they arrive, and the criterion to drag.
#pragma once

#include <QElapsedTimer>
#include <QJsonObject>
#include <optional>

#include "host/gui/scope_memory.h"
#include "host/gui/widgets.h"

class QComboBox;

namespace photorig::gui {

class Plot;

class Scope final : public QFrame {
 public:
  Scope();

  // The parameters of a `trace` notification.
  void add(const QJsonObject& trace);
  // With the samples of the events `fault` and `reconnected`.
  void note_fault(SampleIndex sample) { fault_sample_ = sample; }
  void add_break(SampleIndex sample, double duration_s);
  void show_status(const QJsonObject& status);
  // Frames of new samples drawn so far.
  std::int64_t frames() const { return frames_; }

  // From the resting level.
  std::function<void(double)> on_criterion;

 private:
  void draw();

  Plot* plot_;
  QLabel* cell_;
  QComboBox* length_;
  QPushButton* hold_;
  ScopeMemory memory_;
  std::optional<ScopeMemory> held_;
  std::array<std::string, kPairChannels> units_;
  std::array<std::optional<Span>, kPairChannels> spans_;
  std::optional<double> resting_;
  std::vector<double> criteria_;
  bool criteria_are_fixed_ = false;  // by the experiment under way
  std::optional<SampleIndex> fault_sample_;
  QElapsedTimer since_trace_;
  bool changed_ = false;
  std::int64_t frames_ = 0;
};

}  // namespace photorig::gui
