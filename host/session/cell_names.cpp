#include "host/session/cell_names.h"

#include <fmt/format.h>

#include <map>
#include <set>

namespace photorig {

std::vector<std::string> CellNames::all() const {
  if (given_.size() == 1) return given_;
  std::vector<std::string> names;
  std::set<std::string> taken;
  std::map<std::string, int> uses;
  for (const std::string& given : given_) {
    const std::string stem = given.empty() ? fmt::format("cell {}", names.size() + 1) : given;
    std::string name = stem;
    while (!taken.insert(name).second) name = fmt::format("{} ({})", stem, ++uses[stem] + 1);
    names.push_back(std::move(name));
  }
  return names;
}

}  // namespace photorig
