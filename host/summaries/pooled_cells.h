// The cells of several sessions, each fitted by itself, with what is known of them.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "host/methods/cell_fits.h"

namespace photorig {

struct PoolSource {
  std::filesystem::path session;
  std::string label;  // for all its cells, if any
};

struct PooledCell {
  std::string session;
  CellFit fit;
  // What cells can be grouped by: the session's description, the user's labels and the fit's.
  std::map<std::string, std::string> traits;
  bool simulated = false;

  std::string name() const;  // "monday.prig, R3"
  std::string trait(const std::string& key) const;
};

// Every cell on which a sweep was played. One that comes a second time, in the same file or a copy,
// has an error in place of its fit. Throws InputError if a session cannot be read.
std::vector<PooledCell> fit_cells_of(const FitKind& kind, const std::vector<PoolSource>& sources,
                                     const FitOptions& options, const std::string& input);

struct GivenLabels {
  std::vector<std::string> traits;
  std::vector<std::string> warnings;  // of rows that fit no cell
};

// From a table with the column `session`, perhaps `cell`, and one more for each trait. Throws
// InputError.
GivenLabels label_cells(std::vector<PooledCell>& cells, const SourceText& table);

}  // namespace photorig
