#include "host/session/rig_tables.h"

#include <algorithm>

#include "host/session/counts.h"
#include "host/session/outputs.h"
#include "host/session/stored_settings.h"

namespace photorig {
namespace {

// In the stream.
std::optional<double> channel_of(int input, const Rig& rig) {
  if (input < static_cast<int>(kPairChannels)) return input;
  const auto found = std::ranges::find(rig.inputs, input, &InputSpec::channel);
  if (found == rig.inputs.end()) return std::nullopt;
  return static_cast<double>(kPairChannels) + static_cast<double>(found - rig.inputs.begin());
}

void insert_board(Database& db, const Apparatus& apparatus) {
  const BoardInfo& board = apparatus.board;
  db.execute("INSERT INTO board VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", board.name,
             board.protocol_version, board.adc_bits, board.dac_bits, board.tick_hz,
             board.min_rate_hz, board.max_rate_hz, board.queue_segments,
             board.max_steps_per_sample);
  if (!board.offer) return;
  const wire::Description& s = *board.offer;
  db.execute("INSERT INTO board_signals VALUES (?, ?, ?, ?, ?, ?, ?, ?)", s.inputs, s.signed_inputs,
             s.outputs, s.signed_outputs, s.max_changes, s.feed_memory, s.max_codes_per_s,
             s.max_levels_per_s);
  for (std::uint8_t input = 0; input < std::min(s.inputs, wire::kMaxInputs); ++input) {
    db.execute("INSERT INTO board_inputs VALUES (?, ?, ?, ?)", input,
               channel_of(input, apparatus.rig), board.skew_s.at(input), s.skew_ticks[input]);
  }
}

void read_signals(Database& db, BoardInfo& board) {
  Rows row = db.query(
      "SELECT inputs, signed_inputs, outputs, signed_outputs, max_changes, feed_memory, "
      "max_codes_per_s, max_levels_per_s FROM board_signals");
  if (!row.next()) return;
  wire::Description& s = board.offer.emplace();
  read_columns(row, s.inputs, s.signed_inputs, s.outputs, s.signed_outputs, s.max_changes,
               s.feed_memory, s.max_codes_per_s, s.max_levels_per_s);
  for (Rows each = db.query("SELECT input, skew_s, skew_ticks FROM board_inputs"); each.next();) {
    const auto input = count_in<std::size_t>(each, 0);
    if (input >= wire::kMaxInputs) throw DatabaseError("its board has an impossible input");
    board.skew_s.at(input) = each.number(1);
    s.skew_ticks[input] = static_cast<std::int16_t>(each.integer(2));
  }
}

}  // namespace

void insert_file(Database& database, std::string_view role, const SourceText& file) {
  database.execute("INSERT INTO files VALUES (?, ?, ?)", role, file.name, file.text);
}

void insert_rig(Database& database, const RigSources& sources, const Apparatus& apparatus) {
  insert_file(database, "rig", sources.rig);
  if (sources.bench) insert_file(database, "bench", *sources.bench);
  if (sources.calibration) insert_file(database, "calibration", *sources.calibration);
  for (const auto& [led, file] : sources.spectra) {
    insert_file(database, std::string(kSpectrumRole) + led, file);
  }
  insert_settings(database, kRigSettings, rig_settings(sources).resolved());
  insert_board(database, apparatus);
  for (std::size_t index = 0; index < apparatus.channels.size(); ++index) {
    const ChannelScale& channel = apparatus.channel(index);
    database.execute("INSERT INTO channels VALUES (?, ?, ?, ?, ?, ?)", index, channel.name,
                     channel.unit, channel.scale, channel.offset, channel.skew_s);
  }
  for (const OutputScale& output : outputs_of(apparatus)) {
    database.execute("INSERT INTO outputs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", output.output,
                     output.name, output.unit(), output.scale, output.offset, output.safe,
                     output.cap, output.wavelength_nm, output.photons_per_cm2_s);
  }
  for (const AxisSpec& axis : apparatus.rig.axes) {
    database.execute("INSERT INTO axes VALUES (?, ?)", axis.name, axis.device.driver);
  }
}

std::optional<SourceText> read_stored_file(Database& database, std::string_view role) {
  Rows row = database.query("SELECT name, text FROM files WHERE role = ?", role);
  if (!row.next()) return std::nullopt;
  return SourceText{row.text(0), row.text(1)};
}

RigSources read_rig_sources(Database& database, std::int64_t format) {
  RigSources sources{.rig = read_stored_file(database, "rig").value_or(SourceText()),
                     .bench = read_stored_file(database, "bench"),
                     .calibration = read_stored_file(database, "calibration"),
                     .defaults = read_rig_settings(database, format)};
  for (Rows row = database.query("SELECT role, name, text FROM files WHERE instr(role, ?) = 1",
                                 kSpectrumRole);
       row.next();) {
    sources.spectra[row.text(0).substr(kSpectrumRole.size())] = {row.text(1), row.text(2)};
  }
  return sources;
}

std::vector<ChannelScale> read_channels(Database& database) {
  std::vector<ChannelScale> channels;
  for (Rows row = database.query(
           "SELECT channel, name, unit, scale, offset, skew_s FROM channels ORDER BY channel");
       row.next();) {
    if (row.integer(0) != std::ssize(channels)) throw DatabaseError("a channel is missing");
    channels.push_back({row.text(1), row.text(2), row.number(3), row.number(4), row.number(5)});
  }
  return channels;
}

BoardInfo read_board(Database& database, std::int64_t format,
                     const std::vector<ChannelScale>& channels) {
  BoardInfo board;
  Rows row = database.query(
      "SELECT protocol_version, adc_bits, dac_bits, queue_segments, max_steps_per_sample, name, "
      "tick_hz, min_rate_hz, max_rate_hz FROM board");
  if (!row.next()) throw DatabaseError("it names no board");
  read_columns(row, board.protocol_version, board.adc_bits, board.dac_bits, board.queue_segments,
               board.max_steps_per_sample);
  board.name = row.text(5);
  board.tick_hz = row.number(6);
  board.min_rate_hz = row.number(7);
  board.max_rate_hz = row.number(8);
  if (format > 1) read_signals(database, board);
  for (std::size_t i = 0; i < kPairChannels; ++i) board.skew_s.at(i) = channels.at(i).skew_s;
  return board;
}

}  // namespace photorig
