#include "host/session/stored_signals.h"

#include <algorithm>
#include <cmath>

#include "host/session/counts.h"

namespace photorig {
namespace {

constexpr double kFurthestDeg = 1e6;

}  // namespace

SignalWriter::SignalWriter(const Apparatus& apparatus) : channels_(apparatus.channels.size()) {
  axes_.reserve(apparatus.rig.axes.size());
  for (const AxisSpec& axis : apparatus.rig.axes) axes_.push_back(axis.name);
}

void SignalWriter::add_samples(Database& database, SampleIndex first,
                               std::span<const std::uint16_t> codes) const {
  insert_samples(database, first, codes, channels_);
}

void SignalWriter::add_epochs(Database& database, SegmentNumber first, const Epochs& epochs) {
  const auto waveform_of = [&](const Course& course) -> std::optional<double> {
    if (!course.waveform) return std::nullopt;
    return static_cast<double>(waveforms_.number_of(database, course.waveform));
  };
  SegmentNumber segment = first;
  for (const Epoch& epoch : epochs) {
    const Course& light = epoch.light;
    database.execute("INSERT INTO segments VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", segment,
                     epoch.samples, epoch.until, epoch.flags, light.level, light.amplitude,
                     light.phase, light.phase_step, epoch.threshold, epoch.wedge_target,
                     epoch.wedge_speed);
    database.execute("INSERT INTO epochs VALUES (?, ?, ?, ?)", segment, light.output,
                     waveform_of(light), epoch.others.size());
    for (std::size_t i = 0; i < epoch.others.size(); ++i) {
      const Course& other = epoch.others[i];
      database.execute("INSERT INTO courses VALUES (?, ?, ?, ?, ?, ?, ?, ?)", segment, i + 1,
                       other.output, other.level, other.amplitude, other.phase, other.phase_step,
                       waveform_of(other));
    }
    ++segment;
  }
}

// Every axis has a row, by which a torn copy tells one that was not set from one that it has lost.
void SignalWriter::add_sweep(Database& database, const Sweep& sweep) {
  const auto has_waveform = [](const Course& course) { return course.waveform != nullptr; };
  const auto streams = [&](const Epoch& epoch) {
    return has_waveform(epoch.light) || std::ranges::any_of(epoch.others, has_waveform);
  };
  if (sweep.whole() && std::ranges::any_of(sweep.epochs, streams)) waveforms_.write_all(database);
  database.execute("INSERT INTO sweeps VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", sweep.number,
                   sweep.experiment, sweep.condition, sweep.repeat, sweep.status, sweep.wedge_steps,
                   sweep.first_sample, sweep.samples, sweep.first_segment, sweep.epochs.size());
  for (const std::string& axis : axes_) {
    const auto set = sweep.axes.find(axis);
    database.execute("INSERT INTO positions VALUES (?, ?, ?)", sweep.number, axis,
                     set == sweep.axes.end() ? std::nullopt : std::optional(set->second));
  }
}

StoredSignals::StoredSignals(Database& database, std::int64_t format, std::size_t channels)
    : database_(database),
      is_format_1_(format < 2),
      has_axes_(!is_format_1_ && one_count(database, "SELECT count(*) FROM axes") > 0),
      samples_(database, channels, !is_format_1_) {}

std::optional<Epochs> StoredSignals::epochs(SegmentNumber first, std::int64_t count) {
  Epochs read;
  for (Rows row = database_.query(
           "SELECT samples, until, flags, level, amplitude, phase, phase_step, threshold, "
           "wedge_target, wedge_speed FROM segments WHERE segment BETWEEN ? AND ? ORDER BY segment",
           first, first + count - 1);
       row.next();) {
    Epoch& e = read.emplace_back();
    read_columns(row, e.samples, e.until, e.flags, e.light.level, e.light.amplitude, e.light.phase,
                 e.light.phase_step, e.threshold, e.wedge_target, e.wedge_speed);
  }
  if (!is_format_1_ && !add_courses(first, read)) return std::nullopt;
  return read;
}

// Returns whether the waveforms are sound.
bool StoredSignals::add_courses(SegmentNumber first, Epochs& epochs) {
  bool sound = true;
  const auto add_waveform = [&](Course& course, std::int64_t number, const Epoch& epoch) {
    if (number == 0) return;
    course.waveform = waveforms_.waveform(database_, number);
    if (!course.waveform) {
      sound = false;
    } else if (course.waveform->levels.size() * course.waveform->samples_per_level <
               epoch.samples) {
      throw DatabaseError("a waveform is shorter than its segment");
    }
  };
  Rows row = database_.query(
      "SELECT segment, output, waveform, courses FROM epochs WHERE segment >= ? ORDER BY 1", first);
  for (Epoch& epoch : epochs) {
    SegmentNumber segment = -1;
    std::int64_t waveform = 0;
    std::size_t courses = 0;
    if (row.next()) read_columns(row, segment, epoch.light.output, waveform, courses);
    if (segment != first) throw DatabaseError("a segment lacks its outputs");
    ++first;
    add_waveform(epoch.light, waveform, epoch);
    if (courses == 0) continue;
    for (Rows other = database_.query("SELECT output, level, amplitude, phase, phase_step, "
                                      "waveform FROM courses WHERE segment = ? ORDER BY course",
                                      segment);
         other.next();) {
      Course& c = epoch.others.emplace_back();
      read_columns(other, c.output, c.level, c.amplitude, c.phase, c.phase_step, waveform);
      add_waveform(c, waveform, epoch);
    }
    if (epoch.others.size() != courses) throw DatabaseError("a segment lacks its outputs");
  }
  return sound;
}

std::vector<Mark> StoredSignals::marks(SegmentNumber first, std::int64_t count) {
  std::vector<Mark> read;
  for (Rows row = database_.query(
           "SELECT kind, segment, sample, ticks, wedge_steps, wedge_lines, k_lines FROM marks "
           "WHERE segment BETWEEN ? AND ? ORDER BY mark",
           first, first + count - 1);
       row.next();) {
    Mark& m = read.emplace_back();
    read_columns(row, m.kind, m.segment, m.sample, m.ticks, m.wedge_steps, m.wedge_lines,
                 m.k_lines);
  }
  // A halt bears the number of a segment that may be played later, and is no part of that sweep.
  std::erase_if(read, [](const Mark& mark) { return mark.kind == MarkKind::kHalted; });
  return read;
}

AxisPositions StoredSignals::axes(std::int64_t sweep) {
  AxisPositions positions;
  if (!has_axes_) return positions;
  for (Rows row = database_.query(
           "SELECT axis, degrees FROM positions WHERE sweep = ? AND degrees IS NOT NULL", sweep);
       row.next();) {
    if (!(std::abs(row.number(1)) <= kFurthestDeg)) throw DatabaseError("an angle is impossible");
    positions[row.text(0)] = row.number(1);
  }
  return positions;
}

StoredSignals::Damage StoredSignals::survey() {
  Damage damage{samples_.survey()};
  if (is_format_1_) return damage;
  // The segments that play a waveform which is not sound, and its number.
  std::multimap<SegmentNumber, std::int64_t> unsound;
  std::map<std::int64_t, bool> is_sound;
  for (Rows row =
           database_.query("SELECT segment, waveform FROM epochs WHERE waveform != 0 UNION ALL "
                           "SELECT segment, waveform FROM courses WHERE waveform != 0");
       row.next();) {
    const auto [known, is_new] = is_sound.try_emplace(row.integer(1));
    if (is_new) known->second = waveforms_.waveform(database_, known->first) != nullptr;
    if (!known->second) unsound.emplace(row.integer(0), known->first);
  }
  const std::vector<SampleRange>& ranges = damage.samples.damaged;
  if (ranges.empty() && unsound.empty()) return damage;

  for (Rows row = database_.query("SELECT sweep, experiment, first_sample, samples, first_segment, "
                                  "segments, status FROM sweeps ORDER BY sweep");
       row.next();) {
    Sweep sweep{.status = row.text(6)};
    std::int64_t segments = 0;
    read_columns(row, sweep.number, sweep.experiment, sweep.first_sample, sweep.samples,
                 sweep.first_segment, segments);
    if (!sweep.whole()) continue;
    const auto range = std::ranges::upper_bound(ranges, sweep.first_sample, {}, &SampleRange::end);
    bool is_hit = range != ranges.end() && range->first < sweep.first_sample + sweep.samples;
    for (auto played = unsound.lower_bound(sweep.first_segment);
         played != unsound.end() && played->first < sweep.first_segment + segments; ++played) {
      is_hit = true;
      if (std::ranges::count(damage.waveforms, played->second) == 0) {
        damage.waveforms.push_back(played->second);
      }
    }
    if (is_hit) damage.sweeps.push_back({sweep.number, sweep.experiment, sweep.ok()});
  }
  return damage;
}

}  // namespace photorig
