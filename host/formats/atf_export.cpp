// A session as Axon Text Files, laid out as Clampfit writes episodic data.
//
// A file has one time axis and no empty cells, which Axon's reader would take for 0. So the file
// that was asked for gets the first averages, and a folder beside it gets the rest.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "host/formats/csv_folder.h"
#include "host/formats/export.h"
#include "host/formats/session_tables.h"
#include "host/formats/text.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;
using Records = std::vector<std::string>;

// Axon's reader takes 8000 columns, and lines of 1024 bytes or else 50 a column.
constexpr std::size_t kMostColumns = 8000;
constexpr std::size_t kMostAverages = 1000;
constexpr std::size_t kLongestValue = 900;
constexpr std::size_t kMostSamples = 1'000'000;
constexpr int kDigits = 10;

std::string by_number(char32_t point) {
  const auto code = static_cast<std::uint32_t>(point);
  return code > 0xFFFF ? fmt::format("\\U{:08x}", code) : fmt::format("\\u{:04x}", code);
}

// A record is one line of ASCII between quotes, with one "=", and the format has no escapes of its
// own.
std::string escaped(char32_t point) {
  switch (point) {
    case '\\':
      return "\\\\";
    case '\t':
      return "\\t";
    case '\n':
      return "\\n";
    case '\r':
      return "\\r";
    default:
      break;
  }
  if (point >= ' ' && point <= '~' && point != '"' && point != '=')
    return {static_cast<char>(point)};
  return by_number(point);
}

// pyABF takes a value for a number if it has only figures, points and hyphens, and for a list of
// them if it has both a point and a comma. It fails if that is not so, as with a date.
std::string record_of(const std::string& key, const std::string& value) {
  const bool looks_like_number = value.find_first_not_of("0123456789.-") == value.npos;
  std::string_view hidden;
  if (value.find('.') != value.npos) hidden = ",";
  if (looks_like_number && (std::ranges::count(value, '.') > 1 || value.find('-', 1) != value.npos))
    hidden = ".-";
  std::string record = '"' + key + '=';
  for (const char letter : value) {
    record += hidden.find(letter) == hidden.npos ? std::string(1, letter)
                                                 : by_number(static_cast<char32_t>(letter));
  }
  return record + '"';
}

// A long value goes on in further records of the same key.
void add_record(Records& records, const std::string& key, std::string_view value) {
  std::string piece;
  std::size_t longest = 0;  // that it can become in its record
  for (const char32_t point : code_points(value)) {
    if (longest >= kLongestValue) {
      records.push_back(record_of(key, std::exchange(piece, {})));
      longest = 0;
    }
    const std::string text = escaped(point);
    piece += text;
    longest += (point == ',' || point == '.' || point == '-' ? by_number(point) : text).size();
  }
  records.push_back(record_of(key, piece));
}

void append(std::string& text, double number) {
  if (!std::isfinite(number)) {
    text += "NaN";
    return;
  }
  std::array<char, 32> digits;
  const auto end = std::to_chars(digits.begin(), digits.end(), number + 0.0,
                                 std::chars_format::general, kDigits);
  text.append(digits.begin(), end.ptr);
}

std::string text_of(const TableCell& cell) {
  if (const auto* text = std::get_if<std::string_view>(&cell.value)) return std::string(*text);
  if (const auto* count = std::get_if<std::int64_t>(&cell.value)) return std::to_string(*count);
  std::string text;
  const auto* number = std::get_if<double>(&cell.value);
  if (number != nullptr && std::isfinite(*number)) append(text, *number);
  return text;
}

// Clampfit calls each a trace, and wants the same signals in all.
struct Episode {
  const Traces* traces;
  std::size_t index;
};

std::vector<Episode> episodes_of(std::span<const Traces> blocks) {
  std::vector<Episode> episodes;
  for (const Traces& block : blocks) {
    for (std::size_t i = 0; i < std::max<std::size_t>(block.count(), 1); ++i)
      episodes.push_back({&block, i});
  }
  return episodes;
}

// The top and bottom of each signal's display.
std::array<std::vector<double>, 2> ranges_of(std::span<const Traces> blocks) {
  std::array<std::vector<double>, 2> ranges;
  for (std::size_t i = 0; i < blocks.front().signals.size(); ++i) {
    double top = -HUGE_VAL;
    double bottom = HUGE_VAL;
    for (const Traces& block : blocks) {
      for (const double value : block.signals[i].values) {
        top = std::fmax(top, value);
        bottom = std::fmin(bottom, value);
      }
    }
    if (top < bottom) top = bottom = 0;
    const double margin = top > bottom ? (top - bottom) / 10 : 1;
    ranges[0].push_back(top + margin);
    ranges[1].push_back(bottom - margin);
  }
  return ranges;
}

enum class Mode : std::uint8_t { kEpisodic, kGapFree };

std::string header_of(std::span<const Traces> blocks, const Records& more, Mode mode) {
  const Traces& first = blocks.front();
  const std::vector<Episode> episodes = episodes_of(blocks);
  std::vector<std::string> names;
  names.reserve(first.signals.size());
  for (const TraceSignal& signal : first.signals) names.push_back(signal.name);
  std::vector<double> starts_ms;
  Records described;
  std::string signals = "\"Signals=\"";
  std::string titles = "\"Time (s)\"";
  for (const auto& [traces, index] : episodes) {
    const std::size_t number = starts_ms.size() + 1;
    const bool single = !traces->sweeps.empty();
    // Averages have no time of their own, and follow one another.
    starts_ms.push_back(
        1000 * (single ? traces->starts_s[index] - traces->starts_s.front()
                       : static_cast<double>((number - 1) * first.samples) / first.rate_hz));
    if (traces->samples > 0 && mode == Mode::kEpisodic) {
      add_record(
          described, fmt::format("Trace{}", number),
          fmt::format("{}, experiment {}, condition {}",
                      single ? fmt::format("sweep {}, {}", traces->sweeps[index], traces->status)
                             : fmt::format("average of {}", traces->n),
                      traces->experiment, traces->condition));
      std::string stimulus = traces->stimulus;
      std::ranges::replace(stimulus, ',', ';');
      if (index == 0) add_record(described, fmt::format("Stimulus{}", number), stimulus);
      for (const TraceSignal& signal : traces->signals) {
        if (signal.n == 0 || signal.n == traces->n || signal.is_scatter) continue;
        add_record(described, fmt::format("Trace{}_{}_n", number, signal.name),
                   std::to_string(signal.n));
      }
    }
    for (const TraceSignal& signal : first.signals) {
      signals += fmt::format("\t\"{}\"", signal.name);
      titles +=
          fmt::format("\t\"Trace #{} ({})\"", number, signal.unit.empty() ? "1" : signal.unit);
    }
  }
  const auto [tops, bottoms] = ranges_of(blocks);
  Records records = {mode == Mode::kGapFree ? "\"AcquisitionMode=Gap Free\""
                                            : "\"AcquisitionMode=Episodic Stimulation\"",
                     fmt::format("\"Comment=photorig {}\"", first.name),
                     fmt::format("\"YTop={:g}\"", fmt::join(tops, ",")),
                     fmt::format("\"YBottom={:g}\"", fmt::join(bottoms, ",")),
                     fmt::format("\"SyncTimeUnits={:g}\"", 1e6 / first.rate_hz),
                     fmt::format("\"SweepStartTimesMS={:.3f}\"", fmt::join(starts_ms, ",")),
                     fmt::format("\"SignalsExported={}\"", fmt::join(names, ","))};
  add_record(records, "FirstTime_s", text_of(first.time_s(first.signals.front(), 0)));
  if (!first.starts_s.empty()) add_record(records, "start_s", text_of(first.starts_s.front()));
  if (!first.cell.empty()) add_record(records, "cell", first.cell);
  records.insert(records.end(), described.begin(), described.end());
  records.insert(records.end(), more.begin(), more.end());
  records.push_back(signals);
  return fmt::format("ATF\t1.0\r\n{}\t{}\r\n{}\r\n{}\r\n", records.size(),
                     1 + episodes.size() * names.size(), fmt::join(records, "\r\n"), titles);
}

// Readers take the rate from the second time alone, so time starts at 0, as it does in Clampfit's
// files. pyABF inverts that time in single precision and drops the fraction, which makes 999 Hz of
// 0.001 s. So it is rounded down to that precision.
double row_time_s(std::size_t row, double rate_hz) {
  const double time_s = static_cast<double>(row) / rate_hz;
  const auto single = static_cast<float>(time_s);
  return row == 1 && single > time_s ? std::nextafter(single, 0.0F) : time_s;
}

void write_atf(Draft& draft, std::span<const Traces> blocks, const Records& more,
               Mode mode = Mode::kEpisodic) {
  draft.write(header_of(blocks, more, mode));
  const Traces& first = blocks.front();
  const std::vector<Episode> episodes = episodes_of(blocks);
  std::string line;
  for (std::size_t i = 0; i < first.samples; ++i) {
    line.clear();
    append(line, row_time_s(i, first.rate_hz));
    for (const auto& [traces, index] : episodes) {
      for (const TraceSignal& signal : traces->signals)
        append(line += '\t', traces->trace(signal, index)[i]);
    }
    draft.write(line += "\r\n");
  }
  draft.complete();
}

bool share_a_file(const Traces& a, const Traces& b) {
  return a.cell == b.cell && a.rate_hz == b.rate_hz && a.onset == b.onset &&
         a.samples == b.samples &&
         std::ranges::equal(a.signals, b.signals, {}, &TraceSignal::name, &TraceSignal::name);
}

class AtfWriter final : public CsvFolder {
 public:
  AtfWriter(Drafts& drafts, Draft& main, const fs::path& folder)
      : CsvFolder(drafts, folder), drafts_(drafts), main_(main), folder_(folder) {
    add_record(about_, "more_in", folder.filename().string());
  }

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    CsvFolder::write(table, cells);
    const auto text = [&](std::string_view column) {
      return text_of(cells[static_cast<std::size_t>(std::ranges::find(table.columns, column) -
                                                    table.columns.begin())]);
    };
    if (&table == &kSessionTable) {
      unit_ = text("response_unit");
      for (const std::string& column : table.columns) {
        // The cell is that of the file's own traces.
        if (column != "cell" && !text(column).empty()) add_record(about_, column, text(column));
      }
    } else if (&table == &kEventsTable && text("kind") == "note") {
      const std::string key = fmt::format("Note{}", ++notes_);
      add_record(about_, key + "_time_s", text("time_s"));
      add_record(about_, key, text("text"));
    }
  }

  void write_average(const Traces& average) override {
    if (!averages_.empty() &&
        (!share_a_file(averages_.front(), average) || averages_.size() == kMostAverages ||
         (averages_.size() + 1) * average.signals.size() >= kMostColumns ||
         averages_.size() * average.samples >= kMostSamples)) {
      write_averages();
    }
    averages_.push_back(average);
  }

  void write_sweeps(const Traces& sweeps) override {
    write_atf(drafts_.add(folder_ / (sweeps.name + ".atf")), {&sweeps, 1}, {});
    if (!stand_in_ && averages_.empty() && sweeps.status == sweep_status::kOk) stand_in_ = sweeps;
  }

  void write_continuous(const ContinuousPiece& piece) override {
    write_atf(drafts_.add(folder_ / (piece.traces.name + ".atf")), {&piece.traces, 1}, {},
              Mode::kGapFree);
  }

  // Returns what the user must know of where things went.
  std::optional<std::string> finish() {
    list_tables();
    flush();
    if (!averages_.empty()) {
      write_averages();
      if (averages_beside_ == 0) return std::nullopt;
      return fmt::format(
          "an ATF file has one cell and one time axis, so {} of the averages are in {}/",
          averages_beside_, folder_.string());
    }
    const Traces nothing{.name = "no sweeps", .rate_hz = 1, .signals = {{"response", unit_}}};
    write_atf(main_, {stand_in_ ? &*stand_in_ : &nothing, 1}, about_);
    return fmt::format("the session has no averages, so {} holds {}. The rest is in {}/",
                       main_.destination().string(),
                       stand_in_ ? "the sweeps of one condition" : "only a header",
                       folder_.string());
  }

 private:
  void write_averages() {
    if (std::exchange(main_written_, true)) {
      write_atf(drafts_.add(folder_ / (averages_.front().name + ".atf")), averages_, {});
      averages_beside_ += averages_.size();
    } else {
      write_atf(main_, averages_, about_);
    }
    averages_.clear();
  }

  Drafts& drafts_;
  Draft& main_;
  fs::path folder_;
  Records about_;
  std::string unit_;
  int notes_ = 0;
  std::vector<Traces> averages_;
  std::optional<Traces> stand_in_;
  bool main_written_ = false;
  std::size_t averages_beside_ = 0;
};

}  // namespace

fs::path atf_folder(const fs::path& file) {
  return file.parent_path() / (file.stem().string() + "_files");
}

std::vector<std::string> export_atf(AnalysedSession& session, const ExportRequest& request) {
  Drafts drafts(request.overwrite);
  AtfWriter writer(drafts, drafts.add(request.out), atf_folder(request.out));
  drafts.supersede(atf_folder(request.out), exported_names(atf_folder(request.out), "atf"));
  std::vector<std::string> warnings =
      write_contents(session, writer, {.continuous = request.continuous});
  if (std::optional<std::string> remark = writer.finish()) warnings.push_back(std::move(*remark));
  drafts.publish();
  return warnings;
}

}  // namespace photorig
