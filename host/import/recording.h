// A recording made elsewhere, whatever its format: channels, sweeps, and samples on demand.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

#include "host/import/byte_source.h"

namespace photorig {

inline constexpr std::size_t kMaxImportedSweeps = 10'000'000;
// The most samples that one read may ask for. Their running average fits the processor's cache.
inline constexpr std::size_t kMaxSamplesARead = 16384;

// The times of a channel, in a format where each can have its own.
struct ChannelClock {
  std::string part;       // the step or series. Only channels of one part were recorded together
  double interval_s = 0;  // 0 if the steps are not equal
  double start_s = 0;
  std::vector<double> times_s;  // instead of those two
  std::vector<double> began_s;  // each sweep's first time, where the file gives one
};

struct RecordedChannel {
  std::string name;
  std::string unit;  // empty if the file names none
  // A value is offset + scale * sample.
  double scale = 1;
  double offset = 0;
  std::vector<std::size_t> sweep_lengths;  // at least one, and none is 0
  std::optional<ChannelClock> clock;       // without one, the recording's times count
  std::vector<std::size_t> set_aside;      // sweeps that the file itself rejects, rising from 0
  std::vector<std::string> warnings;       // for whoever takes this channel
};

// As they are stored. Valid until the next read.
struct Samples {
  std::variant<const std::int16_t*, const float*, const double*> first;
  std::size_t stride = 1;
};

class Recording {
 public:
  virtual ~Recording() = default;

  virtual Samples read(std::size_t channel, std::size_t sweep, std::size_t first,
                       std::size_t count) = 0;
  // The same in the channel's unit.
  void read_values(std::size_t channel, std::size_t sweep, std::size_t first, std::size_t count,
                   std::vector<double>& values);
  // By number or by name. Throws InputError.
  std::size_t find_channel(std::string_view wanted) const;
  // 0 if the steps are not equal.
  double interval_of(std::size_t channel) const;
  [[noreturn]] void refuse(std::string_view cause) const;

  std::string name;
  std::string format;                     // such as "ABF2", "WinWCP" or "table"
  std::vector<RecordedChannel> channels;  // at least one
  double interval_s = 0;                  // 0 if the steps are not equal
  std::vector<double> times_s;            // where the file lists them; else time starts at 0
  bool gap_free = false;
  std::vector<std::string> warnings;
  std::string unchosen_warning;  // if the first channel is taken for want of a choice
};

enum class TableColumns { kSweeps, kChannels };

// What the user says of a file that does not say it itself.
struct ReadingOptions {
  std::optional<TableColumns> columns;
  std::optional<double> time_unit_s;
  std::optional<double> rate_hz;
  // Of a table, each by header or counted from 1. The sweeps may be ranges too, as "2-5".
  std::string time_column;
  std::vector<std::string> chosen_columns;
  // A channel will be named, or all be listed, so none has to be the obvious one.
  bool names_channel = false;
};

// Whether it is in one of the formats of acquisition programs, and so no plain table.
bool is_recording(const ByteSource& file);

// Tells the format by the content. Throws InputError.
std::unique_ptr<Recording> open_recording(ByteSource file, const ReadingOptions& options = {});

}  // namespace photorig
