// What the writer and the reader of sessions agree on. See docs/session-file.md.
#pragma once

#include <array>
#include <bit>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "protocols/rig/stream.h"

namespace photorig {

inline constexpr std::int64_t kSessionApplicationId = 0x50524947;  // "PRIG"
inline constexpr std::int64_t kSessionFormatVersion = 2;

static_assert(std::endian::native == std::endian::little,
              "samples are stored as they lie in memory");

// The states of an experiment and, from "running" on, of a session.
namespace run_state {
inline constexpr std::string_view kQueued = "queued";
inline constexpr std::string_view kCancelled = "cancelled";
inline constexpr std::string_view kRunning = "running";
inline constexpr std::string_view kDone = "done";
inline constexpr std::string_view kStopped = "stopped";
inline constexpr std::string_view kFailed = "failed";
// Never stored: what a reader makes of "running" when nobody is writing.
inline constexpr std::string_view kCutOff = "cut_off";
}  // namespace run_state

// Who recorded what. Each may be empty.
struct About {
  std::string experimenter;
  std::string species;
  std::string preparation;
  std::string cell;  // the first; an event `new_cell` names each later one
  std::string subject_id;
  std::string sex;
  std::string age;
  std::string genotype;
};

// Under these names they are stored and asked for.
inline constexpr std::array kAboutKeys = {std::pair("experimenter", &About::experimenter),
                                          std::pair("species", &About::species),
                                          std::pair("preparation", &About::preparation),
                                          std::pair("cell", &About::cell),
                                          std::pair("subject_id", &About::subject_id),
                                          std::pair("sex", &About::sex),
                                          std::pair("age", &About::age),
                                          std::pair("genotype", &About::genotype)};

// Something that happened on the host. `sample` is the last that had arrived by then.
struct Event {
  std::string kind;
  std::string text;
  std::optional<double> value;
  bool confirmed = false;
  int experiment = 0;  // 0 between experiments
  SampleIndex sample = 0;
  std::string utc;
};

using UtcTime = std::chrono::sys_time<std::chrono::milliseconds>;

// As in 2026-01-31T12:00:00.000Z.
std::string utc_text(UtcTime time);
std::optional<UtcTime> parse_utc(const std::string& text);
std::string utc_now();

}  // namespace photorig
