#include "host/gui/wording.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "protocols/control/words.h"

namespace photorig::gui {

std::string clock_text(double seconds) {
  const long whole = std::lround(std::max(seconds, 0.0));
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::string date_text(const std::string& utc) {
  if (utc.size() < 16 || utc[10] != 'T') return utc;
  return fmt::format("{} {} UTC", utc.substr(0, 10), utc.substr(11, 5));
}

std::string with_cell(const std::string& text, const std::string& cell) {
  return cell.empty() ? text : text + ", " + cell_label(cell);
}

std::string event_text(const Event& event) {
  const EventKind kind = event_kind(event.kind);
  if (kind == EventKind::kDevice) return {};
  if (kind == EventKind::kExperimentStarted) {
    return fmt::format("Experiment {} began: {}", event.experiment, event.text);
  }
  if (kind == EventKind::kExperimentFinished) {
    return fmt::format("Experiment {}: {}", event.experiment, event.text);
  }
  if (kind == EventKind::kCellRenamed && event.value) {
    return fmt::format("The name of cell {:g} is now \"{}\"", *event.value, event.text);
  }
  if (kind == EventKind::kFitKept || kind == EventKind::kFitDropped) {
    return fmt::format("{} for experiment {}: {}", title_of(event.kind), event.experiment,
                       event.text);
  }
  if (kind == EventKind::kManual && event.text == "shutter" && event.value) {
    return *event.value != 0 ? "By hand: shutter open" : "By hand: shutter shut";
  }
  if (kind == EventKind::kManual && event.value) {
    const std::string value = number_text(*event.value);
    // The LED or the axis follows the order's name.
    const std::size_t gap = std::min(event.text.find(' '), event.text.size());
    const std::optional<Verb> verb = from_word<Verb>(event.text.substr(0, gap));
    const std::string subject = event.text.substr(gap);
    if (verb == Verb::kFlash) return fmt::format("By hand:{} LED flash, level {}", subject, value);
    if (verb == Verb::kLight) return fmt::format("By hand: steady{} LED, level {}", subject, value);
    if (verb == Verb::kCurrent) return fmt::format("By hand: current, {} nA", value);
    if (verb == Verb::kAxis) return fmt::format("By hand:{} to {}°", subject, value);
    if (event.text == "lamp_flash") return fmt::format("By hand: lamp flash, {} ms", value);
  }
  if (kind == EventKind::kMarkerMoved) {
    return fmt::format("Marker moved in experiment {}: {} {}", event.experiment, event.text,
                       event.value ? "to " + number_text(*event.value) + " ms" : "put back");
  }
  if (kind == EventKind::kReconnected && event.value) {
    return fmt::format("Reconnected after a break of {:.1f} s", *event.value);
  }
  std::string text = kind == EventKind::kManual ? "By hand" : title_of(event.kind);
  if (!event.text.empty()) text += ": " + event.text;
  if (event.value) text += " " + number_text(*event.value);
  return text;
}

}  // namespace photorig::gui
