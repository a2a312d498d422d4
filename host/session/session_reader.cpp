#include "host/session/session_reader.h"

#include <fmt/format.h>
#include <sys/stat.h>

#include <algorithm>
#include <ctime>
#include <limits>
#include <map>
#include <mutex>
#include <tuple>
#include <utility>

#include "host/session/cell_tables.h"
#include "host/session/counts.h"
#include "host/session/damage.h"
#include "host/session/opening.h"
#include "host/session/rig_tables.h"
#include "host/session/schema.h"
#include "host/session/stored_settings.h"
#include "host/session/stored_signals.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// The window opens a session anew for each view, and need not read all of an unchanged file each
// time. A block is still checked whenever it is used.
StoredSignals::Damage survey_once(const std::string& path, StoredSignals& signals) {
  // A change so soon after the last one may leave the file's times as they were.
  constexpr std::time_t kSettledS = 2;
  struct stat file{};
  if (stat(path.c_str(), &file) != 0 || std::time(nullptr) - file.st_ctime <= kSettledS)
    return signals.survey();
  const std::tuple identity(file.st_dev, file.st_ino, file.st_size, file.st_ctime);
  static std::mutex mutex;
  static std::optional<std::pair<std::remove_const_t<decltype(identity)>, StoredSignals::Damage>>
      latest;
  const std::lock_guard lock(mutex);
  if (!latest || latest->first != identity) latest.emplace(identity, signals.survey());
  return latest->second;
}

[[noreturn]] void refuse_damaged(const std::string& name, std::string_view damage) {
  throw InputError(fmt::format("{}: the session is damaged: {}", name, damage));
}

void check(const std::string& name, std::string_view damage) {
  if (!damage.empty()) refuse_damaged(name, damage);
}

void check(const std::string& name, const Sweep& sweep, std::string_view damage) {
  if (!damage.empty()) refuse_damaged(name, fmt::format("sweep {} {}", sweep.number, damage));
}

// As in "sweeps 3 to 5, 9".
std::string numbered(std::string_view noun, std::span<const std::int64_t> numbers) {
  std::vector<std::string> runs;
  for (std::size_t first = 0; first < numbers.size();) {
    std::size_t last = first;
    while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
    if (last == first + 1) last = first;
    runs.push_back(last == first ? std::to_string(numbers[first])
                                 : fmt::format("{} to {}", numbers[first], numbers[last]));
    first = last + 1;
  }
  return fmt::format("{}{} {}", noun, numbers.size() == 1 ? "" : "s", fmt::join(runs, ", "));
}

std::string what_is_damaged(const StoredSignals::Damage& damage, const Timeline& timeline) {
  constexpr std::size_t kMostNamed = 10;
  const std::vector<SampleRange>& ranges = damage.samples.damaged;
  std::vector<std::string> times;
  for (const SampleRange& range : std::span(ranges).first(std::min(ranges.size(), kMostNamed))) {
    times.push_back(fmt::format("from {:.3f} to {:.3f} s", timeline.time_s(range.first),
                                timeline.time_s(range.end)));
  }
  if (ranges.size() > kMostNamed) {
    times.push_back(fmt::format("and in {} more places", ranges.size() - kMostNamed));
  }
  std::vector<std::string> parts;
  if (!times.empty()) parts.push_back(fmt::format("the samples {}", fmt::join(times, ", ")));
  if (!damage.waveforms.empty()) parts.push_back(numbered("waveform", damage.waveforms));
  return fmt::format("{}", fmt::join(parts, " and "));
}

}  // namespace

std::string_view SessionSummary::state_text() const {
  static const std::map<std::string_view, std::string_view> texts = {
      {run_state::kDone, "complete"},
      {run_state::kRunning, "incomplete: it is still being recorded"},
      {run_state::kStopped, "incomplete: it was stopped"},
      {run_state::kFailed, "incomplete: it ended in a fault"},
  };
  const auto found = texts.find(state);
  return found != texts.end() ? found->second : "incomplete: the recording was cut off";
}

std::string recording_process(const std::filesystem::path& path) {
  try {
    return is_being_recorded(hold_file(path)) ? SessionReader(path).summary().process
                                              : std::string();
  } catch (const InputError&) {
    return {};
  }
}

SessionReader::SessionReader(const std::filesystem::path& path, bool is_writer)
    : name_(path.string()) {
  try {
    OpenedSession session = open_session(path, is_writer);
    database_ = std::move(session.database);
    summary_.warnings = std::move(session.warnings);
    summary_.format_version = format_of(*database_);
    read_summary(is_writer || session.live);
    if (!is_writer && !session.live) find_damage();
  } catch (const DatabaseError& error) {
    throw InputError(fmt::format("{}: this is not a photorig session, or it is damaged ({})", name_,
                                 error.what()));
  }
}

void SessionReader::read_summary(bool live) {
  Database& db = *database_;
  const auto as_found = [&](const std::string& state) {
    if (live || (state != run_state::kRunning && state != run_state::kQueued)) return state;
    return std::string(state == run_state::kRunning ? run_state::kCutOff : run_state::kCancelled);
  };
  std::map<std::string, std::string> meta = read_meta(db);
  summary_.state = as_found(meta["state"]);
  summary_.created_utc = meta["created_utc"];
  summary_.software = meta["software"];
  summary_.process = meta["process"];
  for (const auto& [key, text] : kAboutKeys) summary_.about.*text = meta[key];
  summary_.rig = file("rig").value_or(SourceText()).name;
  summary_.simulated = file("bench").has_value();
  summary_.channels = read_channels(db);
  check(name_, damage_in(summary_.channels));
  summary_.board = read_board(db, summary_.format_version, summary_.channels);
  check(name_, damage_in(summary_.board));
  signals_ = std::make_shared<StoredSignals>(db, summary_.format_version, summary_.channels.size());
  summary_.samples = signals_->samples().count();
  summary_.lost_samples = one_count(db, "SELECT total(count) FROM gaps");
  std::vector<Timeline::Stream> streams;
  for (Rows row = db.query("SELECT first_sample, rate_hz, utc FROM streams ORDER BY 1");
       row.next();) {
    check(name_, damage_in_rate(row.number(1), summary_.board));
    streams.push_back({count_in(row, 0), row.number(1), parse_utc(row.text(2))});
  }
  const std::vector<Event> all_events = events();
  for (const Event& event : all_events) {
    if (event.kind != "recovered") continue;
    summary_.warnings.push_back(fmt::format("{}: it was made one file {}", name_, event.text));
  }
  timeline_ = Timeline(std::move(streams), all_events);
  summary_.duration_s = timeline_.recorded_s(summary_.samples + summary_.lost_samples);
  for (Rows row =
           db.query("SELECT e.experiment, name, protocol, state, rate_hz, total(status = 'ok'), "
                    "total(status != 'ok') FROM experiments e LEFT JOIN sweeps USING (experiment) "
                    "GROUP BY 1 ORDER BY 1");
       row.next();) {
    check(name_, damage_in_rate(row.number(4), summary_.board));
    summary_.experiments.push_back({count_in<int>(row, 0), row.text(1), row.text(2),
                                    as_found(row.text(3)), row.number(4), row.integer(5),
                                    row.integer(6)});
  }
  const StoredCells cells = read_cells(db);
  summary_.cells = cells.names;
  for (ExperimentSummary& experiment : summary_.experiments) {
    experiment.cell = cells.names[cells.place_of(experiment.number)];
  }
}

void SessionReader::find_damage() {
  const StoredSignals::Damage damage = survey_once(name_, *signals_);
  if (!damage.samples.whole) {
    summary_.warnings.push_back(fmt::format(
        "{}: some of its checksums are damaged, so not all of its samples can be checked", name_));
  }
  for (const StoredSignals::DamagedSweep& sweep : damage.sweeps) {
    summary_.damaged_sweeps.push_back(sweep.number);
    const auto experiment =
        std::ranges::find(summary_.experiments, sweep.experiment, &ExperimentSummary::number);
    if (!sweep.was_ok || experiment == summary_.experiments.end()) continue;
    --experiment->sweeps;
    ++experiment->rejected_sweeps;
  }
  const std::string what = what_is_damaged(damage, timeline_);
  if (what.empty()) return;
  summary_.warnings.push_back(fmt::format(
      "{}: the file is damaged in {}. That costs {}, and all else is read. Use another copy of the "
      "session if you have one",
      name_, what,
      damage.sweeps.empty() ? "no sweep" : numbered("sweep", summary_.damaged_sweeps)));
}

std::optional<SourceText> SessionReader::file(std::string_view role) try {
  return read_stored_file(*database_, role);
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

RigSources SessionReader::rig_sources() try {
  return read_rig_sources(*database_, summary_.format_version);
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

SessionReader::Stream SessionReader::stream_at(SampleIndex sample) const {
  Stream stream{summary_.board.max_rate_hz, std::numeric_limits<SampleIndex>::max()};
  for (const Timeline::Stream& each : timeline_.streams()) {
    if (each.first > sample) return {stream.rate_hz, each.first};
    stream.rate_hz = each.rate_hz;
  }
  return stream;
}

std::optional<SampleIndex> SessionReader::next_stored(SampleIndex after) try {
  return signals_->samples().next_after(after);
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

std::vector<Event> SessionReader::events() try {
  std::vector<Event> events;
  for (Rows row = database_->query("SELECT kind, text, value, confirmed, experiment, sample, utc "
                                   "FROM events ORDER BY event");
       row.next();) {
    events.push_back({row.text(0), row.text(1), row.optional_number(2), row.integer(3) != 0,
                      count_in<int>(row, 4), count_in(row, 5), row.text(6)});
  }
  return events;
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

Sweep SessionReader::read_sweep(const Rows& row, bool with_samples, bool even_if_left_out) {
  Sweep sweep{.status = row.text(8),
              .wedge_steps = row.optional_number(9),
              .channels = summary_.channels.size()};
  std::int64_t segments = 0;
  read_columns(row, sweep.number, sweep.experiment, sweep.condition, sweep.repeat,
               sweep.first_sample, sweep.samples, sweep.first_segment, segments);
  sweep.breaks_s = timeline_.breaks_s(sweep.first_sample);
  sweep.axes = signals_->axes(sweep.number);
  if (std::ranges::binary_search(summary_.damaged_sweeps, sweep.number)) {
    sweep.status = sweep_status::kDamaged;
    return sweep;
  }
  // A clipped sweep still shows which way the cell answers, and its other inputs may be sound.
  const bool telling = sweep.ok() || sweep.status == sweep_status::kClipped;
  if (with_samples && (telling || (even_if_left_out && sweep.whole())))
    read_contents(sweep, segments);
  return sweep;
}

void SessionReader::for_each_sweep(int experiment, bool with_samples,
                                   const std::function<void(const Sweep&)>& visit) try {
  for (Rows row = database_->query(
           "SELECT sweep, experiment, condition, repeat, first_sample, samples, first_segment, "
           "segments, status, wedge_steps FROM sweeps WHERE experiment = ? ORDER BY sweep",
           experiment);
       row.next();) {
    visit(read_sweep(row, with_samples, false));
  }
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

Sweep SessionReader::sweep(std::int64_t number) try {
  Rows row = database_->query(
      "SELECT sweep, experiment, condition, repeat, first_sample, samples, first_segment, "
      "segments, status, wedge_steps FROM sweeps WHERE sweep = ?",
      number);
  if (!row.next()) throw InputError(fmt::format("{}: there is no sweep {}", name_, number));
  return read_sweep(row, true, true);
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

std::vector<std::uint16_t> SessionReader::codes(SampleIndex first, std::int64_t wanted) try {
  return signals_->samples().codes(first, wanted);
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

void SessionReader::read_contents(Sweep& sweep, std::int64_t segments) {
  if (sweep.samples > kMaxSweepSamples) check(name_, sweep, "is longer than any can be");
  std::optional<Epochs> epochs = signals_->epochs(sweep.first_segment, segments);
  std::vector<std::uint16_t> read = codes(sweep.first_sample, sweep.samples);
  const auto count = static_cast<std::int64_t>(read.size() / sweep.channels);
  // A session that is being recorded has not been read through.
  if (!epochs ||
      (count < sweep.samples && signals_->samples().is_damaged(sweep.first_sample + count))) {
    sweep.status = sweep_status::kDamaged;
    std::vector<std::int64_t>& damaged = summary_.damaged_sweeps;
    damaged.insert(std::ranges::upper_bound(damaged, sweep.number), sweep.number);
    summary_.warnings.push_back(
        fmt::format("{}: the file is damaged in sweep {}, which is left out", name_, sweep.number));
    return;
  }
  sweep.epochs = std::move(*epochs);
  sweep.marks = signals_->marks(sweep.first_segment, segments);
  sweep.codes = std::move(read);
  check(name_, sweep, damage_in(sweep));
}

StoredExperiment SessionReader::experiment(int number) try {
  Rows row = database_->query(
      "SELECT protocol, name, settings, rate_hz FROM experiments WHERE experiment = ?", number);
  if (!row.next()) throw InputError(fmt::format("{}: there is no experiment {}", name_, number));
  StoredExperiment stored{number, row.text(0), {row.text(1), row.text(2)}, {}, row.number(3)};
  stored.settings =
      read_experiment_settings(*database_, summary_.format_version, number, stored.protocol);
  std::map<std::int64_t, Condition> conditions;
  for (Rows quantity = database_->query(
           "SELECT condition, name, value FROM conditions WHERE experiment = ?", number);
       quantity.next();) {
    conditions[quantity.integer(0)].quantities.emplace_back(quantity.text(1), quantity.number(2));
  }
  for (auto& [index, condition] : conditions) {
    stored.conditions.push_back(std::move(condition));
    if (index != std::ssize(stored.conditions)) refuse_damaged(name_, "a condition is missing");
  }
  check(name_, damage_in(stored));
  return stored;
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

Apparatus SessionReader::apparatus(double rate_hz) {
  Apparatus recorded(parse_rig(rig_sources()), summary_.board, rate_hz);
  if (!std::ranges::equal(recorded.channels, summary_.channels, {}, &ChannelScale::name,
                          &ChannelScale::name)) {
    refuse_damaged(name_, "its channels are not those of its rig");
  }
  recorded.channels = summary_.channels;
  return recorded;
}

void SessionReader::refuse_as_damaged(std::string_view damage) const {
  refuse_damaged(name_, damage);
}

}  // namespace photorig
