#include "host/gui/session_results.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/gui/wording.h"
#include "protocols/control/words.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

// Of one sweep or average: enough to zoom in on single samples in all but the longest.
constexpr std::size_t kMostPoints = 200'000;
constexpr std::int64_t kSamplesPerRead = 1 << 16;

Traces empty_traces(const Apparatus& apparatus, std::size_t channel) {
  const Series look{.style = Series::Style::kTrace};
  const ChannelScale& input = apparatus.channel(channel);
  return {{look, look}, {input.unit, apparatus.channel(kMonitorChannel).unit}, input.name};
}

// `time_s` gives the time of a sample, counted from the first of `codes`.
void add_extremes(Traces& traces, const Apparatus& apparatus, std::size_t input_channel,
                  std::span<const std::uint16_t> codes, std::size_t step,
                  const std::function<double(std::size_t)>& time_s) {
  const std::size_t channels = apparatus.channels.size();
  const std::size_t samples = codes.size() / channels;
  for (std::size_t place = 0; place < kPairChannels; ++place) {
    const std::size_t channel = place == kMonitorChannel ? kMonitorChannel : input_channel;
    const ChannelScale& scale = apparatus.channel(channel);
    Series& trace = traces.channels.at(place);
    for (std::size_t start = 0; start < samples; start += step) {
      const std::uint16_t* own = codes.data() + channel;
      std::size_t lowest = start;
      std::size_t highest = start;
      std::uint16_t low = own[start * channels];
      std::uint16_t high = low;
      for (std::size_t i = start, end = std::min(start + step, samples); i < end; ++i) {
        const std::uint16_t code = own[i * channels];
        if (code < low) low = code, lowest = i;
        if (code > high) high = code, highest = i;
      }
      const auto [early, late] = std::minmax(lowest, highest);
      trace.add(time_s(early), scale.value(own[early * channels]));
      if (late != early) trace.add(time_s(late), scale.value(own[late * channels]));
    }
  }
}

SampleIndex sample_at(const AnalysedSession& session, double time_s) {
  SampleIndex low = 0;
  SampleIndex high = session.summary().samples + session.summary().lost_samples;
  while (low < high) {
    const SampleIndex middle = low + (high - low) / 2;
    if (session.time_s(middle) < time_s) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

bool has_break_before(const AnalysedSession& session, SampleIndex sample) {
  return std::ranges::count(session.timeline().breaks(), sample, &Break::sample) > 0;
}

// All that happens in a break bears the number of the sample after it, so the clock has to tell.
void spread_over_breaks(const Timeline& timeline, std::vector<LogEntry>& log) {
  for (const Break& gap : timeline.breaks()) {
    std::optional<UtcTime> began;
    for (LogEntry& entry : log) {
      if (entry.event.sample != gap.sample) continue;
      if (event_kind(entry.event.kind) == EventKind::kReconnected) break;
      const std::optional<UtcTime> now = parse_utc(entry.event.utc);
      if (!began) began = now;
      const double since_s = now ? std::chrono::duration<double>(*now - *began).count() : 0;
      entry.time_s -= gap.duration_s - std::clamp(since_s, 0.0, gap.duration_s);
    }
  }
}

// What the daemon has said of a running experiment. The list of sweeps shows those left out.
std::vector<std::string> warnings_told(AnalysedSession& session, int experiment) {
  std::vector<std::string> warnings;
  for (Event& event : session.events()) {
    if (event_kind(event.kind) != EventKind::kWarning || event.experiment != experiment) continue;
    if (event.text.starts_with("sweep ") || std::ranges::count(warnings, event.text) > 0) continue;
    warnings.push_back(std::move(event.text));
  }
  return warnings;
}

ShownSweep read_shown_sweep(AnalysedSession& session, AnalysisSetup setup, const SweepEntry& entry,
                            const Results& results) {
  const std::size_t channel = results.inputs.at(results.input).channel;
  ShownSweep shown{entry, empty_traces(setup.apparatus, channel)};
  Sweep sweep = session.sweep(entry.number);
  if (sweep.codes.empty()) return shown;
  add_extremes(shown.traces, setup.apparatus, channel, sweep.codes,
               static_cast<std::size_t>(sweep.samples) / kMostPoints + 1, [&](std::size_t i) {
                 return setup.apparatus.seconds(static_cast<std::int64_t>(i));
               });
  // A broken stimulus does not have the shape that an average expects.
  if (results.presentation.sweep_figure == nullptr || sweep.status == sweep_status::kGap ||
      sweep.status == sweep_status::kRanDry)
    return shown;
  sweep.status = sweep_status::kOk;
  setup.apparatus = setup.apparatus.seen_from(channel);
  const std::unique_ptr<Analysis> alone = make_analysis(std::move(setup));
  alone->add(seen_from(sweep, channel));
  Tables tables;
  alone->write(tables, {.latest_only = true, .max_points = kMostPoints});
  shown.average = tables[kAveragesTable.name];
  return shown;
}

}  // namespace

SessionContents read_contents(AnalysedSession& session) {
  const SessionSummary& summary = session.summary();
  SessionContents contents{summary, session.rig_sources()};
  std::optional<double> lamp_nm;
  for (Event& event : session.events()) {
    if (event_kind(event.kind) == EventKind::kDevice && event.text == "wavelength_nm")
      lamp_nm = event.value;
    std::string text = event_text(event);
    if (text.empty()) continue;
    if (event_kind(event.kind) == EventKind::kManual && event.text == "lamp_flash" && lamp_nm) {
      text += fmt::format(" at {:.4g} nm", *lamp_nm);
    }
    contents.log.push_back({session.time_s(event.sample), std::move(event), std::move(text)});
  }
  spread_over_breaks(session.timeline(), contents.log);
  contents.length_s = session.time_s(summary.samples + summary.lost_samples);
  for (const Break& gap : session.timeline().breaks()) {
    const double end_s = session.time_s(gap.sample);
    contents.breaks_s.push_back({end_s - gap.duration_s, end_s});
  }
  contents.cell_starts_s = {0};
  for (const LogEntry& entry : contents.log) {
    if (event_kind(entry.event.kind) == EventKind::kNewCell)
      contents.cell_starts_s.push_back(entry.time_s);
  }
  contents.cell_starts_s.resize(summary.cells.size());
  return contents;
}

std::string version_of(const ExperimentSummary& experiment, const SessionContents& contents) {
  const auto amends = [&](const LogEntry& entry) {
    const EventKind kind = event_kind(entry.event.kind);
    if (kind == EventKind::kRejected || kind == EventKind::kRestored) return true;
    return entry.event.experiment == experiment.number &&
           (kind == EventKind::kFitKept || kind == EventKind::kFitDropped ||
            kind == EventKind::kMarkerMoved);
  };
  return fmt::format("{} {} {} {}\n", experiment.number, experiment.state,
                     std::ranges::count_if(contents.log, amends), experiment.cell);
}

Traces read_recording(AnalysedSession& session, Span time_s, std::int64_t columns,
                      std::size_t channel) {
  const Apparatus apparatus = session.apparatus(parse_rig(session.rig_sources()).sample_rate_hz);
  Traces traces = empty_traces(apparatus, channel);
  const auto add_gap = [&traces](double at_s) {
    for (Series& trace : traces.channels) trace.add(at_s, NAN);
  };
  const double column_s = time_s.size() / static_cast<double>(columns);
  const SampleIndex end = sample_at(session, time_s.to);
  for (SampleIndex next = sample_at(session, time_s.from); next < end;) {
    // A column is a stretch of time, and so has fewer samples where the rate is lower.
    const AnalysedSession::Stream stream = session.stream_at(next);
    const auto step =
        static_cast<std::int64_t>(std::min(column_s * stream.rate_hz, static_cast<double>(end))) +
        1;
    const std::int64_t block = step * (kSamplesPerRead / step + 1);
    const std::vector<std::uint16_t> codes =
        session.codes(next, std::min({block, end - next, stream.end - next}));
    const double start_s = session.time_s(next);
    const auto time_of = [&](std::size_t i) {
      return start_s + static_cast<double>(i) / stream.rate_hz;
    };
    add_extremes(traces, apparatus, channel, codes, static_cast<std::size_t>(step), time_of);
    const std::size_t count = codes.size() / apparatus.channels.size();
    next += static_cast<SampleIndex>(count);
    if (count == 0 || has_break_before(session, next)) add_gap(time_of(count));
    if (count == 0) next = std::max(next + 1, session.next_stored(next).value_or(end));
  }
  return traces;
}

bool Results::goes_on() const {
  return experiment.state == run_state::kRunning || experiment.state == run_state::kQueued;
}

std::vector<FitChoice> Results::fits_with(std::span<const FitChoice> kept) const {
  return chosen_fits(experiment.number, name_in_choice(inputs.at(input)), usual_fits, kept);
}

void Results::take(const Tables& tables) {
  measured = measured_by(presentation, tables, inputs, input);
  measured.growing = goes_on();
  if (!played.empty()) measured.tables.add(played.spec().name, played);
  awaits_daemon = false;
}

const ResultsReader::Analysed& ResultsReader::analysed(AnalysedSession& session,
                                                       const Results& results) {
  Analysed fresh{
      results.experiment.number, results.sweeps, results.goes_on(),
      std::ranges::count(session.events(), word_of(EventKind::kMarkerMoved), &Event::kind)};
  if (kept_.experiment == fresh.experiment && kept_.sweeps == fresh.sweeps &&
      kept_.goes_on == fresh.goes_on && kept_.marker_moves == fresh.marker_moves)
    return kept_;
  const std::unique_ptr<Analysis> analysis =
      session.analyse(fresh.experiment, [this](const Sweep&) {
        if (abandoned_) throw std::runtime_error("the reading was abandoned");
      });
  // As in the daemon, most checks speak only at the end: a few sweeps may mislead them.
  fresh.warnings = fresh.goes_on ? analysis->take_early_warnings() : analysis->take_warnings();
  analysis->write(fresh.tables, {.max_points = kMostPoints / results.inputs.size()});
  return kept_ = std::move(fresh);
}

Results ResultsReader::read(AnalysedSession& session, const Wanted& wanted) {
  const std::vector<ExperimentSummary>& experiments = session.summary().experiments;
  const auto found = std::ranges::find(experiments, wanted.experiment, &ExperimentSummary::number);
  if (found == experiments.end()) {
    throw InputError(fmt::format("there is no experiment {}", wanted.experiment));
  }
  Results results{*found};
  std::vector<Sweep> sweeps;
  session.for_each_sweep(wanted.experiment, false, [&](const Sweep& sweep) {
    if (wanted.most_sweeps && std::ssize(sweeps) >= *wanted.most_sweeps) {
      results.experiment.state = run_state::kRunning;
      return;
    }
    sweeps.push_back(sweep);
    results.sweeps.push_back(
        {sweep.number, sweep.condition, sweep.status, session.time_s(sweep.first_sample)});
  });

  AnalysisSetup setup = session.setup(wanted.experiment);
  results.settings = setup.experiment.source;
  results.presentation = presentation_of(*setup.experiment.method);
  results.inputs = inputs_of(setup.apparatus);
  results.input = std::min(wanted.input, results.inputs.size() - 1);
  results.conditions = setup.conditions.size();
  if (results.presentation.sweep_figure != nullptr)
    results.played = played_.table(session, setup, sweeps, results.inputs[results.input].channel);
  results.usual_fits = usual_fits(setup.experiment);
  results.kept_fits = kept_fits(session.events());
  if (wanted.has_daemon && results.goes_on()) {
    results.awaits_daemon = true;
    // A replay's session holds those to come as well.
    if (!wanted.most_sweeps) results.warnings = warnings_told(session, wanted.experiment);
  } else {
    const Analysed& stored = analysed(session, results);
    results.take(stored.tables);
    results.warnings = stored.warnings;
  }
  if (results.sweeps.empty()) return results;
  auto shown = std::ranges::find(results.sweeps, wanted.sweep, &SweepEntry::number);
  if (shown == results.sweeps.end()) {
    // One that a pause has cut short has nothing to show.
    std::size_t latest = sweeps.size() - 1;
    while (latest > 0 && !sweeps[latest].whole()) --latest;
    shown = results.sweeps.begin() + static_cast<std::ptrdiff_t>(latest);
  }
  results.shown = read_shown_sweep(session, std::move(setup), *shown, results);
  return results;
}

}  // namespace photorig::gui
