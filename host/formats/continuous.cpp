#include "host/formats/continuous.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/session_times.h"

namespace photorig {
namespace {

constexpr std::int64_t kReadAtOnce = 1 << 16;

const TableSpec kContinuousTable = {"continuous",
                                    {"part", "start_s", "end_s", "utc", "sample_rate_hz", "samples",
                                     "follows", "lost_samples", "cell"}};

std::int64_t stored_samples(AnalysedSession& session, SampleIndex first, SampleIndex end) {
  SampleIndex next = first;
  while (next < end) {
    const std::size_t codes = session.codes(next, std::min(kReadAtOnce, end - next)).size();
    if (codes == 0) break;
    next += static_cast<std::int64_t>(codes / kPairChannels);
  }
  return next - first;
}

const char* cause_of(const ContinuousPart& part, const ContinuousPart& before,
                     const Timeline& timeline) {
  const auto is_between = [&](const Break& each) {
    return each.sample > before.first_sample && each.sample <= part.first_sample;
  };
  if (std::ranges::any_of(timeline.breaks(), is_between)) return "break";
  if (part.lost_samples > 0) return "gap";
  if (part.rate_hz != before.rate_hz) return "new_rate";
  return part.cell != before.cell ? "new_cell" : "restart";
}

std::vector<ContinuousPart> continuous_parts(AnalysedSession& session) {
  const CellTimes cells(session);
  std::vector<ContinuousPart> parts;
  SampleIndex last_end = 0;
  for (std::optional<SampleIndex> next = 0; next;) {
    const SampleIndex first = *next;
    const AnalysedSession::Stream stream = session.stream_at(first);
    const std::int64_t samples = stored_samples(
        session, first, std::min(stream.end, cells.change_after(first).value_or(stream.end)));
    if (samples == 0) {
      next = session.next_stored(first);
      continue;
    }
    ContinuousPart part{.number = static_cast<int>(parts.size()) + 1,
                        .first_sample = first,
                        .samples = samples,
                        .rate_hz = stream.rate_hz,
                        .start_s = session.time_s(first),
                        .cell = cells.at(first),
                        .lost_samples = first - last_end};
    part.follows = parts.empty() ? "start" : cause_of(part, parts.back(), session.timeline());
    parts.push_back(std::move(part));
    next = last_end = first + samples;
  }
  return parts;
}

}  // namespace

void for_each_piece(AnalysedSession& session, TableWriter& writer, std::size_t length,
                    const std::function<void(const ContinuousPiece&)>& visit) {
  const Timeline& timeline = session.timeline();
  const Rig rig = parse_rig(session.rig_sources());
  const auto step = static_cast<std::int64_t>(length);
  for (const ContinuousPart& part : continuous_parts(session)) {
    writer.row(kContinuousTable,
               {part.number, part.start_s, end_s(timeline, part.first_sample, part.samples),
                utc_of(timeline, part.first_sample), part.rate_hz, part.samples, part.follows,
                part.lost_samples, part.cell});
    const Apparatus apparatus(rig, session.summary().board, part.rate_hz);
    for (std::int64_t first = 0; first < part.samples; first += step) {
      const std::vector<std::uint16_t> codes =
          session.codes(part.first_sample + first, std::min(step, part.samples - first));
      ContinuousPiece piece{
          part,
          static_cast<std::size_t>(first),
          {.name = first == 0 ? part.name() : fmt::format("{}_{}", part.name(), first / step + 1),
           .cell = part.cell,
           .rate_hz = part.rate_hz,
           .samples = codes.size() / kPairChannels,
           .onset = -first,
           .onset_s = part.start_s}};
      add_channels(apparatus, codes, piece.traces);
      visit(piece);
    }
  }
}

}  // namespace photorig
