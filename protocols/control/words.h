// The kinds and states that daemon and clients speak of, each with its word on the socket.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>

namespace photorig {

// Words are only ever added.
template <class Enum>
inline constexpr std::array<std::pair<Enum, std::string_view>, 0> kWords{};

template <class Enum, std::size_t Count>
constexpr auto word_table(std::pair<Enum, std::string_view> (&&words)[Count]) {
  return std::to_array(words);
}

// Of an experiment and, from kRunning on, of a session. A session's file holds the same words.
enum class RunState : std::uint8_t {
  kQueued,
  kCancelled,
  kRunning,
  kDone,
  kStopped,
  kFailed,
  kCutOff,  // only in a replay
};
template <>
inline constexpr auto kWords<RunState> = word_table<RunState>({
    {RunState::kQueued, "queued"},
    {RunState::kCancelled, "cancelled"},
    {RunState::kRunning, "running"},
    {RunState::kDone, "done"},
    {RunState::kStopped, "stopped"},
    {RunState::kFailed, "failed"},
    {RunState::kCutOff, "cut_off"},
});

// Of the daemon as a whole.
enum class Activity : std::uint8_t { kIdle, kRunning, kPaused, kFault };
template <>
inline constexpr auto kWords<Activity> = word_table<Activity>({
    {Activity::kIdle, "idle"},
    {Activity::kRunning, "running"},
    {Activity::kPaused, "paused"},
    {Activity::kFault, "fault"},
});

enum class EventKind : std::uint8_t {
  kExperimentStarted,
  kExperimentFinished,
  kExperimentCancelled,
  kSessionClosed,
  kPaused,
  kResumed,
  kStopped,
  kNote,
  kNewCell,
  kCellRenamed,
  kCellLost,
  kRejected,
  kRestored,
  kPrompt,
  kManual,
  kDevice,
  kWarning,
  kFault,
  kReconnected,
  kSkipped,
  kFitKept,
  kFitDropped,
  kMarkerMoved,
  kOther,  // a session or a later daemon may have more
};
template <>
inline constexpr auto kWords<EventKind> = word_table<EventKind>({
    {EventKind::kExperimentStarted, "experiment_started"},
    {EventKind::kExperimentFinished, "experiment_finished"},
    {EventKind::kExperimentCancelled, "experiment_cancelled"},
    {EventKind::kSessionClosed, "session_closed"},
    {EventKind::kPaused, "paused"},
    {EventKind::kResumed, "resumed"},
    {EventKind::kStopped, "stopped"},
    {EventKind::kNote, "note"},
    {EventKind::kNewCell, "new_cell"},
    {EventKind::kCellRenamed, "cell_renamed"},
    {EventKind::kCellLost, "cell_lost"},
    {EventKind::kRejected, "rejected"},
    {EventKind::kRestored, "restored"},
    {EventKind::kPrompt, "prompt"},
    {EventKind::kManual, "manual"},
    {EventKind::kDevice, "device"},
    {EventKind::kWarning, "warning"},
    {EventKind::kFault, "fault"},
    {EventKind::kReconnected, "reconnected"},
    {EventKind::kSkipped, "skipped"},
    {EventKind::kFitKept, "fit_kept"},
    {EventKind::kFitDropped, "fit_dropped"},
    {EventKind::kMarkerMoved, "marker_moved"},
});

// What a request asks for. JSON-RPC calls it the method, which here is a kind of experiment.
enum class Verb : std::uint8_t {
  kStatus,
  kRun,
  kOpen,
  kClose,
  kDescribe,
  kNewCell,
  kNote,
  kSubscribe,
  kUnsubscribe,
  kShutdown,
  kCheck,
  kQueue,
  kReorder,
  kCancel,
  kReplace,
  kPause,
  kResume,
  kStop,
  kConfirm,
  kResults,
  kReject,
  kRestore,
  kLight,
  kFlash,
  kShutter,
  kWavelength,
  kWedge,
  kCurrent,
  kAxis,
  kCriterion,
  kSkip,
  kHunt,
  kKeepFit,
  kMoveMarker,
};
template <>
inline constexpr auto kWords<Verb> = word_table<Verb>({
    {Verb::kStatus, "status"},
    {Verb::kRun, "run"},
    {Verb::kOpen, "open"},
    {Verb::kClose, "close"},
    {Verb::kDescribe, "describe"},
    {Verb::kNewCell, "new_cell"},
    {Verb::kNote, "note"},
    {Verb::kSubscribe, "subscribe"},
    {Verb::kUnsubscribe, "unsubscribe"},
    {Verb::kShutdown, "shutdown"},
    {Verb::kCheck, "check"},
    {Verb::kQueue, "queue"},
    {Verb::kReorder, "reorder"},
    {Verb::kCancel, "cancel"},
    {Verb::kReplace, "replace"},
    {Verb::kPause, "pause"},
    {Verb::kResume, "resume"},
    {Verb::kStop, "stop"},
    {Verb::kConfirm, "confirm"},
    {Verb::kResults, "results"},
    {Verb::kReject, "reject"},
    {Verb::kRestore, "restore"},
    {Verb::kLight, "light"},
    {Verb::kFlash, "flash"},
    {Verb::kShutter, "shutter"},
    {Verb::kWavelength, "wavelength"},
    {Verb::kWedge, "wedge"},
    {Verb::kCurrent, "current"},
    {Verb::kAxis, "axis"},
    {Verb::kCriterion, "criterion"},
    {Verb::kSkip, "skip"},
    {Verb::kHunt, "hunt"},
    {Verb::kKeepFit, "keep_fit"},
    {Verb::kMoveMarker, "move_marker"},
});

enum class FlashSource : std::uint8_t { kLed, kLamp };
template <>
inline constexpr auto kWords<FlashSource> =
    word_table<FlashSource>({{FlashSource::kLed, "led"}, {FlashSource::kLamp, "lamp"}});

enum class Topic : std::uint8_t { kEvents, kResults, kTrace };
template <>
inline constexpr auto kWords<Topic> = word_table<Topic>(
    {{Topic::kEvents, "events"}, {Topic::kResults, "results"}, {Topic::kTrace, "trace"}});

template <class Enum>
constexpr std::string_view word_of(Enum value) {
  for (const auto& [each, word] : kWords<Enum>) {
    if (each == value) return word;
  }
  return {};
}

template <class Enum>
constexpr std::optional<Enum> from_word(std::string_view word) {
  for (const auto& [value, each] : kWords<Enum>) {
    if (each == word) return value;
  }
  return std::nullopt;
}

constexpr EventKind event_kind(std::string_view word) {
  return from_word<EventKind>(word).value_or(EventKind::kOther);
}

}  // namespace photorig
