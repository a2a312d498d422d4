// The names of a session's cells, alike while it is recorded and when it is read.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace photorig {

// No two cells share a name, so a name is enough to keep their results apart.
class CellNames {
 public:
  explicit CellNames(std::string first = {}) : given_{std::move(first)} {}

  void add(std::string name) { given_.push_back(std::move(name)); }
  void rename_latest(std::string name) { given_.back() = std::move(name); }
  // Returns the numbers of the cells whose new names must be stored: this one, and then any that
  // had its name only through it, as "A (2)" has through "A". Those keep theirs. Throws InputError
  // for a name that is empty or taken.
  std::vector<int> rename(int number, const std::string& name);
  // What an event `cell_renamed` says. The first cell's name is the session's own key.
  void take_renaming(std::optional<double> number, std::string name);

  // Also the number of the latest, since they count from 1.
  int count() const { return static_cast<int>(given_.size()); }
  // An unnamed cell is "cell N" unless it is the only one, and a name's second use is "NAME (2)".
  std::vector<std::string> all() const;
  std::string name(int number) const { return all().at(static_cast<std::size_t>(number - 1)); }
  std::string latest() const { return name(count()); }
  // Throws InputError if none is called so.
  int number_of(const std::string& name) const;

 private:
  std::vector<std::string> given_;
};

}  // namespace photorig
