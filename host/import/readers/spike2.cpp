// CED's Spike2 has two text exports. "Text" has a summary and then one channel after another, each
// waveform in stretches that open with "START". "Spreadsheet text" has a column for each channel.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "host/import/readers/text_exports.h"
#include "host/import/units.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

bool is_waveform(std::string_view kind) { return kind == "waveform" || kind == "realwave"; }

bool is_event(std::string_view kind) {
  return kind == "evt+" || kind == "evt-" || kind == "marker" || kind == "textmark" ||
         kind == "realmark";
}

struct Section {
  std::string id;
  std::string kind;
  std::string title;
  std::string unit;
  bool past_title = false;
  double rate_hz = 0;  // the true one, which only the summary has
  double ideal_hz = 0;
  std::vector<ExportedTrace> stretches;
  std::vector<double> events_s;
};

class Spike2Reader {
 public:
  explicit Spike2Reader(ExportText& text) : text_(text) {}

  std::unique_ptr<Recording> read() {
    while (text_.next_row()) {
      const std::string word = lower_case(text_.cell(0).substr(0, 12));
      if (word == "channel" && text_.cells().size() == 2) {
        open_section();
      } else if (sections_.empty()) {
        read_summary_row();
      } else if (sections_.back().kind.empty()) {
        sections_.back().kind = word;
      } else if (is_waveform(sections_.back().kind)) {
        read_waveform_row(sections_.back(), word);
      } else {
        read_event_row(sections_.back());
      }
    }
    return finish();
  }

 private:
  // Number, kind and title, and for a waveform its unit, ideal rate and true rate.
  void read_summary_row() {
    if (text_.cells().size() < 3 || summary_.size() > kMaxImportedChannels) return;
    const std::string id(text_.cell(0).substr(0, 20));
    summary_[id] = {.id = id,
                    .title = std::string(text_.cell(2).substr(0, 100)),
                    .rate_hz = text_.number(text_.cell(5)).value_or(0)};
  }

  void open_section() {
    if (sections_.size() == kMaxImportedChannels)
      text_.refuse(fmt::format("an export may have at most {} channels", kMaxImportedChannels));
    const std::string id(text_.cell(1).substr(0, 20));
    in_summary_ = summary_.contains(id);
    sections_.push_back(in_summary_ ? summary_[id] : Section{.id = id});
  }

  // The comment comes first, and then the title.
  void read_title(Section& section) const {
    if (!in_summary_) section.title = text_.cell(0).substr(0, 100);
    section.past_title = section.past_title || section.title == text_.cell(0).substr(0, 100);
  }

  void read_waveform_row(Section& section, std::string_view word) {
    if (word == "start" && text_.cells().size() > 1) {
      if (++stretches_ > kMaxHeldSweeps)
        text_.refuse(fmt::format("an export may hold at most {} sweeps", kMaxHeldSweeps));
      section.stretches.push_back({.start_s = text_.sample(text_.cell(1)),
                                   .interval_s = interval_s(section, text_.cell(2))});
    } else if (section.stretches.empty() && text_.cells().size() == 2) {
      section.unit = text_.cell(0).substr(0, 100);
      section.ideal_hz = text_.number(text_.cell(1)).value_or(0);
    } else if (section.stretches.empty()) {
      read_title(section);
    } else if (word != "gap") {
      if (text_.cells().size() > 1) text_.refuse("a waveform has one value a row");
      section.stretches.back().values.push_back(text_.sample(text_.cell(0)));
    }
  }

  // "START" gives it to five decimals, which at 30 kHz would be a tenth out.
  double interval_s(const Section& section, std::string_view written) {
    const double rounded_s = text_.sample(written);
    const std::size_t decimals =
        written.size() - std::min(written.find_first_of(".,"), written.size());
    const double last_digit_s = std::pow(10.0, 1 - static_cast<double>(decimals));
    if (section.rate_hz > 0 && std::abs(1 / section.rate_hz - rounded_s) < 0.51 * last_digit_s)
      return 1 / section.rate_hz;
    if (std::abs(rounded_s * section.ideal_hz - 1) > 0.005) {
      text_.warn(
          fmt::format("the interval of channel {} is taken as {:g} s, which may be rounded. "
                      "An export with the channel summary has the true rate",
                      section.id, rounded_s));
    }
    return rounded_s;
  }

  void read_event_row(Section& section) {
    // A title may be a whole number, and so may a time that a spreadsheet has saved.
    const std::string_view first = text_.cell(0);
    const bool has_decimals = first.find_first_of(".,") != first.npos;
    const std::optional<double> time_s =
        has_decimals || section.past_title || !section.events_s.empty() ? text_.number(first)
                                                                        : std::nullopt;
    if (time_s) {
      text_.count_values(1);
      section.events_s.push_back(*time_s);
    } else if (section.events_s.empty() && is_event(section.kind)) {
      read_title(section);
    }
  }

  // Events become pulses on a waveform's clock, so that they can cut sweeps as any trigger does.
  void add_events(Section& section, const std::vector<ExportedTrace>& clock) {
    std::ranges::sort(section.events_s);
    for (const ExportedTrace& stretch : clock) {
      text_.count_values(stretch.values.size());
      ExportedTrace pulses{.name = section.title,
                           .start_s = stretch.start_s,
                           .interval_s = stretch.interval_s,
                           .values = std::vector<double>(stretch.values.size())};
      auto event = std::ranges::lower_bound(section.events_s, stretch.start_s);
      for (; event != section.events_s.end(); ++event) {
        const double sample = std::round((*event - stretch.start_s) / stretch.interval_s);
        if (!(sample >= 0 && sample < static_cast<double>(pulses.values.size()))) break;
        pulses.values[static_cast<std::size_t>(sample)] = 1;
      }
      pulses_.push_back(std::move(pulses));
    }
  }

  std::unique_ptr<Recording> finish() {
    const Section* fastest = nullptr;
    std::vector<std::string> titles;
    titles.reserve(sections_.size());
    for (Section& section : sections_) {
      titles.push_back(section.title);
      std::erase_if(section.stretches, [](const auto& each) { return each.values.empty(); });
      if (section.stretches.empty()) continue;
      if (!fastest || section.stretches[0].interval_s < fastest->stretches[0].interval_s)
        fastest = &section;
    }
    if (!fastest) text_.refuse("this Spike2 export has no waveform");
    number_repeats(titles);
    for (std::size_t i = 0; i < sections_.size(); ++i) {
      Section& section = sections_[i];
      section.title = titles[i];
      if (section.events_s.empty()) continue;
      if (is_event(section.kind)) {
        add_events(section, fastest->stretches);
      } else {
        text_.warn(
            fmt::format("channel {} is left out. To cut sweeps by it, export it as events "
                        "of one edge",
                        section.id));
      }
    }
    for (Section& section : sections_) {
      for (ExportedTrace& stretch : section.stretches) {
        stretch.name = section.title;
        stretch.unit = section.unit;
        text_.add(std::move(stretch));
      }
    }
    for (ExportedTrace& pulses : pulses_) text_.add(std::move(pulses));
    return text_.finish("Spike2");
  }

  ExportText& text_;
  std::map<std::string, Section> summary_;
  bool in_summary_ = false;
  std::size_t stretches_ = 0;
  std::vector<Section> sections_;
  std::vector<ExportedTrace> pulses_;
};

// As in "3 ERG". Memory and virtual channels are m1 and v1, and come last.
struct SheetTitle {
  int order;
  std::string_view title;
};

std::optional<SheetTitle> sheet_title(std::string_view cell) {
  const bool is_derived = cell.starts_with('m') || cell.starts_with('v');
  if (is_derived) cell.remove_prefix(1);
  const std::size_t end = cell.find_first_not_of("0123456789");
  if (end == 0 || end > 4 || cell[end] != ' ') return std::nullopt;
  return SheetTitle{std::stoi(std::string(cell.substr(0, end))) + (is_derived ? 10'000 : 0),
                    trimmed(cell.substr(end))};
}

// A table's "1 ms, 10 ms" or "1 flash, 2 flash" are conditions, and no channels.
bool is_sheet_header(const Cells& cells) {
  if (cells.size() < 2 || lower_case(cells[0]) != "time") return false;
  std::set<std::string_view> titles;
  bool has_a_name = false;
  for (std::size_t i = 1; i < cells.size(); ++i) {
    const std::optional<SheetTitle> each = sheet_title(cells[i]);
    if (!each || each->order == 0) return false;
    titles.insert(each->title);
    has_a_name = has_a_name || !is_unit(each->title);
  }
  return has_a_name && (cells.size() == 2 || titles.size() > 1 || titles.contains("untitled"));
}

}  // namespace

std::optional<char> spike2_separator(std::string_view head) {
  if (head.find("waveform") == head.npos && head.find("realwave") == head.npos) return std::nullopt;
  const auto opens_data = [](const Cells& cells) {
    return cells[0] == "summary" || (cells[0] == "start" && cells.size() == 3);
  };
  if (!separator_of_row(head, opens_data)) return std::nullopt;
  return separator_of_row(
      head, [](const Cells& cells) { return cells.size() == 2 && cells[0] == "channel"; });
}

std::unique_ptr<Recording> read_spike2(ExportText& text) { return Spike2Reader(text).read(); }

std::optional<char> spike2_sheet_separator(std::string_view head) {
  return separator_of_row(head, is_sheet_header);
}

std::unique_ptr<Recording> read_spike2_sheet(ExportText& text) {
  std::vector<std::pair<int, std::size_t>> order;
  std::vector<std::string> titles;
  while (titles.empty() && text.next_row()) {
    for (std::size_t i = 1; lower_case(text.cell(0)) == "time" && i < text.cells().size(); ++i) {
      const SheetTitle each = sheet_title(text.cell(i)).value_or(SheetTitle{0, text.cell(i)});
      order.emplace_back(each.order, titles.size());
      titles.emplace_back(each.title);
    }
  }
  if (titles.size() > kMaxImportedChannels)
    text.refuse(fmt::format("an export may have at most {} channels", kMaxImportedChannels));
  std::vector<double> times;
  std::vector<int> lines;
  std::vector<std::vector<double>> columns(titles.size());
  while (text.next_row()) {
    if (text.cells().size() > titles.size() + 1) text.refuse("this row has more cells than titles");
    if (text.may_be_cut() && text.cells().size() <= titles.size()) text.refuse("this row is short");
    times.push_back(text.sample(text.cell(0)));
    lines.push_back(text.line());
    // A channel is empty where it has a gap.
    for (std::size_t i = 0; i < columns.size(); ++i)
      columns[i].push_back(text.sample(text.cell(i + 1)));
  }
  ExportedTrace clock;
  text.set_times(clock, times, lines, text.unnamed_unit_s());
  // The columns run as the channels stood on the screen, often from the last to the first.
  std::ranges::sort(order);
  std::vector<std::string> names;
  names.reserve(order.size());
  for (const auto& each : order) names.push_back(ColumnTitle(titles[each.second]).name);
  number_repeats(names);
  for (std::size_t i = 0; i < order.size(); ++i) {
    ExportedTrace trace = clock;
    trace.name = names[i];
    trace.unit = ColumnTitle(titles[order[i].second]).unit;
    trace.values = std::move(columns[order[i].second]);
    text.add(std::move(trace));
  }
  std::unique_ptr<Recording> recording = text.finish("Spike2");
  if (names.size() > 1) {
    recording->unchosen_warning = fmt::format(
        "{}: the columns are titled as Spike2's channels, so only \"{}\" is taken. --channel picks "
        "another, and --table-columns sweeps averages them all",
        recording->name, recording->channels[0].name);
  }
  return recording;
}

}  // namespace photorig
