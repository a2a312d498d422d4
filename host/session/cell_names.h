// The names of a session's cells, alike while it is recorded and when it is read.
#pragma once

#include <string>
#include <vector>

namespace photorig {

// No two cells share a name, so a name is enough to keep their results apart.
class CellNames {
 public:
  explicit CellNames(std::string first = {}) : given_{std::move(first)} {}

  void add(std::string name) { given_.push_back(std::move(name)); }
  void rename_latest(std::string name) { given_.back() = std::move(name); }

  // Also the number of the latest, since they count from 1.
  int count() const { return static_cast<int>(given_.size()); }
  // An unnamed cell is "cell N" unless it is the only one, and a name's second use is "NAME (2)".
  std::vector<std::string> all() const;
  std::string name(int number) const { return all().at(static_cast<std::size_t>(number - 1)); }
  std::string latest() const { return name(count()); }

 private:
  std::vector<std::string> given_;
};

}  // namespace photorig
