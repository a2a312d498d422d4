#include "host/gui/session_results.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/gui/wording.h"
#include "protocols/errors.h"

namespace photorig::gui {
namespace {

// Of one sweep or average: enough to zoom in on single samples in all but the longest.
constexpr std::size_t kMostPoints = 200'000;
constexpr std::int64_t kSamplesPerRead = 1 << 16;

Traces empty_traces(const Apparatus& apparatus) {
  Traces traces;
  for (std::size_t channel = 0; channel < kPairChannels; ++channel) {
    traces.channels[channel].style = Series::Style::kTrace;
    traces.units[channel] = apparatus.channel(channel).unit;
  }
  return traces;
}

// `time_s` gives the time of a sample, counted from the first of `codes`.
void add_extremes(Traces& traces, const Apparatus& apparatus, std::span<const std::uint16_t> codes,
                  std::size_t step, const std::function<double(std::size_t)>& time_s) {
  const std::size_t samples = codes.size() / kPairChannels;
  for (std::size_t channel = 0; channel < kPairChannels; ++channel) {
    const ChannelScale scale = apparatus.channel(channel);
    const std::uint16_t* own = codes.data() + channel;
    for (std::size_t start = 0; start < samples; start += step) {
      std::size_t lowest = start;
      std::size_t highest = start;
      std::uint16_t low = own[start * kPairChannels];
      std::uint16_t high = low;
      for (std::size_t i = start, end = std::min(start + step, samples); i < end; ++i) {
        const std::uint16_t code = own[i * kPairChannels];
        if (code < low) low = code, lowest = i;
        if (code > high) high = code, highest = i;
      }
      const auto [early, late] = std::minmax(lowest, highest);
      traces.channels[channel].add(time_s(early), scale.value(own[early * kPairChannels]));
      if (late == early) continue;
      traces.channels[channel].add(time_s(late), scale.value(own[late * kPairChannels]));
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
      if (entry.event.kind == "reconnected") break;
      const std::optional<UtcTime> now = parse_utc(entry.event.utc);
      if (!began) began = now;
      const double since_s = now ? std::chrono::duration<double>(*now - *began).count() : 0;
      entry.time_s -= gap.duration_s - std::clamp(since_s, 0.0, gap.duration_s);
    }
  }
}

std::vector<std::string> condition_names(const std::vector<Condition>& conditions) {
  struct Part {
    const char* key;
    const char* format;
  };
  static constexpr auto kParts = std::to_array<Part>({{"wavelength_nm", "{:.4g} nm"},
                                                      {"frequency_hz", "{:.3g} Hz"},
                                                      {"modulation", "modulation {:.3g}"},
                                                      {"amplitude", "{:+.3g}"},
                                                      {"mean_level", "on {:.3g}"}});
  std::vector<std::string> names;
  for (const Condition& condition : conditions) {
    std::vector<std::string> words;
    for (const Part& part : kParts) {
      const std::optional<double> value = condition.find(part.key);
      // A sinusoid's amplitude follows from its mean and modulation.
      if (!value || (part.key == std::string_view("amplitude") && condition.find("modulation")))
        continue;
      const bool varies = std::ranges::any_of(
          conditions, [&](const Condition& other) { return other.find(part.key) != value; });
      if (varies || words.empty()) words.push_back(fmt::format(fmt::runtime(part.format), *value));
    }
    if (condition.find("amplitude") == 0) words = {"no flash"};
    if (condition.find("blank_of")) words.emplace_back("blank");
    if (words.empty()) words.push_back(fmt::format("condition {}", names.size() + 1));
    names.push_back(fmt::format("{}", fmt::join(words, " ")));
  }
  return names;
}

ShownSweep read_shown_sweep(AnalysedSession& session, const AnalysisSetup& setup,
                            const SweepEntry& entry, bool averaged) {
  ShownSweep shown{entry, empty_traces(setup.apparatus)};
  Sweep sweep = session.sweep(entry.number);
  if (sweep.codes.empty()) return shown;
  add_extremes(shown.traces, setup.apparatus, sweep.codes,
               static_cast<std::size_t>(sweep.samples) / kMostPoints + 1, [&](std::size_t i) {
                 return setup.apparatus.seconds(static_cast<std::int64_t>(i));
               });
  // A broken stimulus does not have the shape that an average expects.
  if (!averaged || sweep.status == sweep_status::kGap) return shown;
  sweep.status = sweep_status::kOk;
  const std::unique_ptr<Analysis> alone = make_analysis(setup);
  alone->add(sweep);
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
    if (event.kind == "device" && event.text == "wavelength_nm") lamp_nm = event.value;
    std::string text = event_text(event);
    if (text.empty()) continue;
    if (event.kind == "manual" && event.text == "lamp_flash" && lamp_nm) {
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
    if (entry.event.kind == "new_cell") contents.cell_starts_s.push_back(entry.time_s);
  }
  contents.cell_starts_s.resize(summary.cells.size());
  return contents;
}

Traces read_recording(AnalysedSession& session, Span time_s, std::int64_t columns) {
  const Rig rig = parse_rig(session.rig_sources());
  const Apparatus apparatus(rig, session.summary().board, rig.sample_rate_hz);
  Traces traces = empty_traces(apparatus);
  const auto add_gap = [&traces](double at_s) {
    for (Series& channel : traces.channels) channel.add(at_s, NAN);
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
    add_extremes(traces, apparatus, codes, static_cast<std::size_t>(step), time_of);
    const std::size_t count = codes.size() / kPairChannels;
    next += static_cast<SampleIndex>(count);
    if (count == 0 || has_break_before(session, next)) add_gap(time_of(count));
    if (count == 0) next = std::max(next + 1, session.next_stored(next).value_or(end));
  }
  return traces;
}

std::string Results::condition(int number) const {
  if (number < 1 || number > std::ssize(conditions)) return {};
  return conditions[static_cast<std::size_t>(number - 1)];
}

bool Results::goes_on() const {
  return experiment.state == run_state::kRunning || experiment.state == run_state::kQueued;
}

void ResultsReader::catch_up(AnalysedSession& session, int experiment,
                             const std::vector<Sweep>& sweeps,
                             const std::vector<SweepEntry>& entries) {
  // Kept aside meanwhile, so that one which a damaged sweep has left half fed is not used again.
  std::unique_ptr<Analysis> analysis = std::move(analysis_);
  if (!analysis || analysis->setup().number != experiment ||
      std::ranges::mismatch(analysed_, entries).in1 != analysed_.end()) {
    analysis = make_analysis(session.setup(experiment));
    analysed_.clear();
    warnings_.clear();
  }
  for (const Sweep& sweep : std::span(sweeps).subspan(analysed_.size())) {
    if (abandoned_) throw std::runtime_error("the reading was abandoned");
    // A clipped sweep still shows which way the cell answers.
    const bool telling = sweep.ok() || sweep.status == sweep_status::kClipped;
    analysis->add(telling ? session.sweep(sweep.number) : sweep);
  }
  analysed_ = entries;
  analysis_ = std::move(analysis);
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
  catch_up(session, wanted.experiment, sweeps, results.sweeps);

  const AnalysisSetup& setup = analysis_->setup();
  results.settings = setup.experiment.source;
  results.unit = setup.apparatus.rig.response.unit;
  results.named_fits = fits_of(setup.experiment.settings);
  results.conditions = condition_names(setup.conditions);
  // As in the daemon, most checks speak only at the end: a few sweeps may mislead them.
  for (std::string& warning :
       results.goes_on() ? analysis_->take_early_warnings() : analysis_->take_warnings()) {
    warnings_.push_back(std::move(warning));
  }
  results.warnings = warnings_;
  analysis_->write(results.tables, {.max_points = kMostPoints});
  if (results.sweeps.empty()) return results;
  auto shown = std::ranges::find(results.sweeps, wanted.sweep, &SweepEntry::number);
  if (shown == results.sweeps.end()) {
    // One that a pause has cut short has nothing to show.
    std::size_t latest = sweeps.size() - 1;
    while (latest > 0 && !sweeps[latest].whole()) --latest;
    shown = results.sweeps.begin() + static_cast<std::ptrdiff_t>(latest);
  }
  results.shown =
      read_shown_sweep(session, setup, *shown, !results.tables[kAveragesTable.name].empty());
  return results;
}

}  // namespace photorig::gui
