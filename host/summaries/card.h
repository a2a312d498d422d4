// A cell on one page: what each of its experiments found. Terminal, window and report show it.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/results/figure.h"
#include "host/summaries/headlines.h"

namespace photorig::display {

inline constexpr std::size_t kMostCardEntries = 6;

// One experiment.
struct CardEntry {
  int experiment = 0;
  std::string protocol;
  std::string title;
  std::string extent;  // "24 sweeps in 12 s", and how it ended unless it is done
  std::vector<Headline> headlines;
  // What must be known to read those, or why there are none.
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
  Figure figure;  // of one panel, or of none; it has no caption
  double duration_s = 0;
};

struct CellCard {
  std::string cell;
  std::string title;       // "Cell R3"
  std::string about;       // one line: the animal, the day and the cell time
  double cell_time_s = 0;  // from the start of its first sweep to the end of its last
  std::vector<CardEntry> entries;
  // What a recipe left out, and the cell's experiments that are not among the entries.
  std::vector<std::string> notes;
  std::vector<std::string> warnings;  // of the whole session
};

// It analyses and fits, which can take seconds. An experiment that was repeated stands once, as it
// was last played to its end. Throws InputError if the session has no such cell.
CellCard card_of(const std::filesystem::path& path, const std::string& cell);

}  // namespace photorig::display
