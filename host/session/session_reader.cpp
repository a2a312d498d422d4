#include "host/session/session_reader.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <map>
#include <utility>

#include "host/session/cell_names.h"
#include "host/session/damage.h"
#include "host/session/opening.h"
#include "host/session/schema.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// Above any real count, and so far below the largest integer that sums of counts are safe.
constexpr std::int64_t kLargestCount = std::int64_t{1} << 53;

[[noreturn]] void refuse_damaged(const std::string& name, std::string_view damage) {
  throw InputError(fmt::format("{}: the session is damaged: {}", name, damage));
}

void check(const std::string& name, std::string_view damage) {
  if (!damage.empty()) refuse_damaged(name, damage);
}

void check(const std::string& name, const Sweep& sweep, std::string_view damage) {
  if (!damage.empty()) refuse_damaged(name, fmt::format("sweep {} {}", sweep.number, damage));
}

// No integer in a session is negative.
template <class Integer = std::int64_t>
Integer count_in(const Rows& row, int column) {
  const std::int64_t value = row.integer(column);
  const auto narrowed = static_cast<Integer>(value);
  if (value < 0 || value > kLargestCount || static_cast<std::int64_t>(narrowed) != value) {
    throw DatabaseError(fmt::format("{} cannot stand where it does", value));
  }
  return narrowed;
}

std::int64_t one_count(Database& database, const char* sql) {
  Rows row = database.query(sql);
  return row.next() ? count_in(row, 0) : 0;
}

template <class... Integers>
void read_columns(const Rows& row, Integers&... values) {
  int column = 0;
  ((values = count_in<Integers>(row, column++)), ...);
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
    summary_.format_version = one_integer(*database_, "PRAGMA user_version");
    read_summary(is_writer || session.live);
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
  const RigSources sources = rig_sources();
  summary_.rig = sources.rig.name;
  summary_.simulated = sources.bench.has_value();
  read_board();
  summary_.samples = one_count(db, "SELECT total(count) FROM samples");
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
  read_cells(all_events);
}

// An experiment belongs to the cell on which it began. One that never did belongs to the cell on
// which it was cancelled, or else to the last.
void SessionReader::read_cells(std::span<const Event> events) {
  CellNames cells(summary_.about.cell);
  std::map<int, int> cell_of_experiment;
  for (const Event& event : events) {
    if (event.kind == "new_cell") cells.add(event.text);
    if (event.kind == "cell_renamed") cells.rename_latest(event.text);
    if (event.kind == "experiment_started" || event.kind == "experiment_cancelled") {
      cell_of_experiment.emplace(event.experiment, cells.count());
    }
  }
  summary_.cells = cells.all();
  for (ExperimentSummary& experiment : summary_.experiments) {
    const int cell = cell_of_experiment.emplace(experiment.number, cells.count()).first->second;
    experiment.cell = summary_.cells[static_cast<std::size_t>(cell - 1)];
  }
}

void SessionReader::read_board() {
  BoardInfo& board = summary_.board;
  Rows row = database_->query(
      "SELECT protocol_version, adc_bits, dac_bits, queue_segments, max_steps_per_sample, name, "
      "tick_hz, min_rate_hz, max_rate_hz FROM board");
  if (!row.next()) throw DatabaseError("it names no board");
  read_columns(row, board.protocol_version, board.adc_bits, board.dac_bits, board.queue_segments,
               board.max_steps_per_sample);
  board.name = row.text(5);
  board.tick_hz = row.number(6);
  board.min_rate_hz = row.number(7);
  board.max_rate_hz = row.number(8);
  Rows channel = database_->query("SELECT skew_s FROM channels ORDER BY channel");
  for (double& skew_s : board.skew_s) skew_s = channel.next() ? channel.number(0) : 0;
  check(name_, damage_in(board));
}

std::optional<SourceText> SessionReader::file(std::string_view role) try {
  Rows row = database_->query("SELECT name, text FROM files WHERE role = ?", role);
  if (!row.next()) return std::nullopt;
  return SourceText{row.text(0), row.text(1)};
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

RigSources SessionReader::rig_sources() {
  return {file("rig").value_or(SourceText()), file("bench"), file("calibration")};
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
  Rows row = database_->query(
      "SELECT first_sample FROM samples WHERE first_sample > ? ORDER BY 1 LIMIT 1", after);
  return row.next() ? std::optional(count_in(row, 0)) : std::nullopt;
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
  Sweep sweep{.status = row.text(8), .wedge_steps = row.optional_number(9)};
  std::int64_t segments = 0;
  read_columns(row, sweep.number, sweep.experiment, sweep.condition, sweep.repeat,
               sweep.first_sample, sweep.samples, sweep.first_segment, segments);
  sweep.breaks_s = timeline_.breaks_s(sweep.first_sample);
  // A clipped sweep still shows which way the cell answers, and its other inputs may be sound.
  const bool telling = sweep.ok() || sweep.status == sweep_status::kClipped;
  if (with_samples && (telling || (even_if_left_out && sweep.whole()))) {
    read_program(sweep, segments);
    read_codes(sweep);
  }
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

void SessionReader::read_program(Sweep& sweep, std::int64_t segments) {
  const SegmentNumber last = sweep.first_segment + segments - 1;
  for (Rows row = database_->query(
           "SELECT samples, until, flags, level, amplitude, phase, phase_step, threshold, "
           "wedge_target, wedge_speed FROM segments WHERE segment BETWEEN ? AND ? ORDER BY segment",
           sweep.first_segment, last);
       row.next();) {
    Epoch& s = sweep.epochs.emplace_back();
    read_columns(row, s.samples, s.until, s.flags, s.light.level, s.light.amplitude, s.light.phase,
                 s.light.phase_step, s.threshold, s.wedge_target, s.wedge_speed);
  }
  for (Rows row = database_->query(
           "SELECT kind, segment, sample, ticks, wedge_steps, wedge_lines, k_lines FROM marks "
           "WHERE segment BETWEEN ? AND ? ORDER BY mark",
           sweep.first_segment, last);
       row.next();) {
    Mark& m = sweep.marks.emplace_back();
    read_columns(row, m.kind, m.segment, m.sample, m.ticks, m.wedge_steps, m.wedge_lines,
                 m.k_lines);
  }
  // A halt bears the number of a segment that may be played later, and is no part of that sweep.
  std::erase_if(sweep.marks, [](const Mark& mark) { return mark.kind == MarkKind::kHalted; });
}

std::vector<std::uint16_t> SessionReader::codes(SampleIndex first, std::int64_t wanted) try {
  constexpr auto kSampleBytes = static_cast<std::int64_t>(kPairChannels * sizeof(std::uint16_t));
  const SampleIndex end = first + wanted;
  SampleIndex next = first;
  std::vector<std::uint16_t> codes;
  for (Rows row = database_->query(
           "SELECT first_sample, codes FROM samples WHERE first_sample < ?2 AND first_sample >= "
           "(SELECT max(first_sample) FROM samples WHERE first_sample <= ?1) ORDER BY 1",
           next, end);
       row.next() && count_in(row, 0) <= next;) {
    const std::span<const std::byte> bytes = row.blob(1);
    const std::int64_t skip = next - row.integer(0);
    const std::int64_t count = std::min(std::ssize(bytes) / kSampleBytes - skip, end - next);
    if (count <= 0) break;
    const std::size_t filled = codes.size();
    codes.resize(filled + static_cast<std::size_t>(count) * kPairChannels);
    std::memcpy(&codes[filled], bytes.data() + skip * kSampleBytes,
                static_cast<std::size_t>(count * kSampleBytes));
    next += count;
  }
  return codes;
} catch (const DatabaseError& error) {
  refuse_damaged(name_, error.what());
}

void SessionReader::read_codes(Sweep& sweep) {
  if (sweep.samples > kMaxSweepSamples) check(name_, sweep, "is longer than any can be");
  sweep.codes = codes(sweep.first_sample, sweep.samples);
  check(name_, sweep, damage_in(sweep));
}

StoredExperiment SessionReader::experiment(int number) try {
  Rows row = database_->query(
      "SELECT protocol, name, settings, rate_hz FROM experiments WHERE experiment = ?", number);
  if (!row.next()) throw InputError(fmt::format("{}: there is no experiment {}", name_, number));
  StoredExperiment stored{number, row.text(0), {row.text(1), row.text(2)}, {}, row.number(3)};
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
  return {parse_rig(rig_sources()), summary_.board, rate_hz};
}

void SessionReader::refuse_as_damaged(std::string_view damage) const {
  refuse_damaged(name_, damage);
}

}  // namespace photorig
