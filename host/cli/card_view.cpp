#include "host/cli/card_view.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "host/cli/text_plot.h"

namespace photorig {
namespace {

constexpr std::size_t kWidth = 96;
constexpr std::size_t kWordsWidth = 50;

std::string wrapped(const std::string& indent, const std::string& words) {
  std::string text;
  std::string line = indent;
  std::istringstream stream(words);
  for (std::string word; stream >> word; line += word + ' ') {
    if (line.size() + word.size() <= kWidth || line.size() <= indent.size() + 2) continue;
    line.back() = '\n';
    text += std::exchange(line, indent + "  ");
  }
  return text + line.substr(0, line.size() - 1) + '\n';
}

std::string remarks(const std::string& indent, const std::vector<std::string>& notes,
                    const std::vector<std::string>& warnings) {
  std::string text;
  for (const std::string& note : notes) text += wrapped(indent, note);
  for (const std::string& warning : warnings) text += wrapped(indent, "WARNING: " + warning);
  return text;
}

std::string entry_text(const display::CardEntry& entry, bool with_plot) {
  std::vector<std::string> words = {entry.title};
  for (const display::Headline& each : entry.headlines)
    words.push_back(fmt::format("  {:<17} {}", each.name, each.text));
  words.push_back(fmt::format("  Experiment {}: {}", entry.experiment, entry.extent));
  std::vector<std::string> plot;
  if (with_plot) plot = small_text_plot(entry.figure);
  std::string text = "\n";
  // Words that would push their line of the plot aside go above it.
  const auto is_long = [](const std::string& line) {
    return fmt::format("{:<{}}", line, kWordsWidth).back() != ' ';
  };
  const auto above = std::find_if(words.rbegin(), words.rend(), is_long).base() - words.begin();
  if (!plot.empty()) plot.insert(plot.begin(), static_cast<std::size_t>(above), std::string());
  words.resize(std::max(words.size(), plot.size()));
  plot.resize(words.size());
  for (std::size_t i = 0; i < words.size(); ++i) {
    text += plot[i].empty() ? words[i] : fmt::format("{:<{}}{}", words[i], kWordsWidth, plot[i]);
    text += '\n';
  }
  return text + remarks("  ", entry.notes, entry.warnings);
}

}  // namespace

std::string card_text(const display::CellCard& card, bool with_plots) {
  std::string text = fmt::format("{:=<{}}\n{}. Estimates are ± s.e.\n", "== " + card.title + " ",
                                 kWidth, card.about);
  for (const display::CardEntry& entry : card.entries) text += entry_text(entry, with_plots);
  const std::string last = remarks("", card.notes, card.warnings);
  return last.empty() ? text : text + "\n" + last;
}

}  // namespace photorig
