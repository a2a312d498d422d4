#include "host/formats/continuous.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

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
    next += static_cast<std::int64_t>(codes / session.summary().channels.size());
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

// What the named outputs did, as far as whole sweeps tell it.
class PlayedOutputs {
 public:
  PlayedOutputs(AnalysedSession& session, const Apparatus& apparatus) : session_(session) {
    const std::vector<OutputScale> outputs = named_outputs(apparatus);
    if (outputs.empty()) return;
    std::set<std::size_t> used;
    for (const ExperimentSummary& experiment : session.summary().experiments) {
      take_up(experiment.number);
      session.for_each_sweep(experiment.number, false, [&](const Sweep& listed) {
        const Sweep sweep = session.sweep(listed.number);
        if (sweep.epochs.empty()) return;
        ends_[sweep.first_sample + sweep.samples] = {sweep.first_sample, sweep.number};
        for (const std::size_t place : tracer_->outputs_in(sweep)) used.insert(place);
      });
    }
    signals_.reserve(used.size());
    for (const std::size_t place : used) signals_.push_back(signal_of(outputs[place]));
  }

  void add(SampleIndex first, Traces& piece) {
    const SampleIndex end = first + static_cast<SampleIndex>(piece.samples);
    const std::size_t channels = piece.signals.size();
    for (const TraceSignal& signal : signals_) piece.lengthen(signal, NAN);
    for (auto each = ends_.upper_bound(first); each != ends_.end() && each->second.first < end;
         ++each) {
      const auto [start, number] = each->second;
      const SampleIndex from = std::max(start, first);
      const SampleIndex count = std::min(each->first, end) - from;
      const std::vector<TraceSignal>& given = stimulus_of(number).signals;
      for (TraceSignal& signal : std::span(piece.signals).subspan(channels)) {
        const auto place = signal.values.begin() + (from - first);
        const auto own = std::ranges::find(given, signal.name, &TraceSignal::name);
        if (own == given.end()) {
          std::fill_n(place, count, 0.0);
        } else {
          std::copy_n(own->values.begin() + (from - start), count, place);
        }
      }
    }
  }

 private:
  void take_up(int experiment) {
    if (setup_ && setup_->number == experiment) return;
    tracer_.emplace(setup_.emplace(session_.setup(experiment)));
  }

  // The latest is kept, since a long sweep lies in many pieces.
  const Traces& stimulus_of(std::int64_t number) {
    if (!stimulus_.sweeps.empty() && stimulus_.sweeps.front() == number) return stimulus_;
    const Sweep sweep = session_.sweep(number);
    take_up(sweep.experiment);
    stimulus_ = {.samples = static_cast<std::size_t>(sweep.samples), .sweeps = {number}};
    tracer_->add_stimulus(sweep, stimulus_);
    return stimulus_;
  }

  AnalysedSession& session_;
  std::vector<TraceSignal> signals_;
  // Each sweep's first sample and number, by its end.
  std::map<SampleIndex, std::pair<SampleIndex, std::int64_t>> ends_;
  std::optional<AnalysisSetup> setup_;
  std::optional<Tracer> tracer_;
  Traces stimulus_;
};

}  // namespace

void for_each_piece(AnalysedSession& session, TableWriter& writer, std::size_t length,
                    const std::function<void(const ContinuousPiece&)>& visit) {
  const Timeline& timeline = session.timeline();
  PlayedOutputs played(session, session.apparatus(session.stream_at(0).rate_hz));
  const auto step = static_cast<std::int64_t>(length);
  for (const ContinuousPart& part : continuous_parts(session)) {
    writer.row(kContinuousTable,
               {part.number, part.start_s, end_s(timeline, part.first_sample, part.samples),
                utc_of(timeline, part.first_sample), part.rate_hz, part.samples, part.follows,
                part.lost_samples, part.cell});
    const Apparatus apparatus = session.apparatus(part.rate_hz);
    for (std::int64_t first = 0; first < part.samples; first += step) {
      const std::vector<std::uint16_t> codes =
          session.codes(part.first_sample + first, std::min(step, part.samples - first));
      ContinuousPiece piece{
          part,
          static_cast<std::size_t>(first),
          {.name = first == 0 ? part.name() : fmt::format("{}_{}", part.name(), first / step + 1),
           .cell = part.cell,
           .rate_hz = part.rate_hz,
           .samples = codes.size() / apparatus.channels.size(),
           .onset = -first,
           .onset_s = part.start_s}};
      add_channels(apparatus, codes, piece.traces);
      played.add(part.first_sample + first, piece.traces);
      visit(piece);
    }
  }
}

}  // namespace photorig
