#include "host/session/cell_names.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>
#include <set>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kLongestCellName = 200;

void check_name(const std::string& name) {
  if (name.find_first_not_of(' ') == std::string::npos) throw InputError("a cell needs a name");
  if (name.size() > kLongestCellName ||
      std::ranges::any_of(name, [](unsigned char letter) { return letter < ' '; })) {
    throw InputError(
        fmt::format("a cell's name must be one line of at most {} bytes", kLongestCellName));
  }
}

}  // namespace

std::vector<int> CellNames::rename(int number, const std::string& name) {
  check_name(name);
  const std::vector<std::string> before = all();
  const auto place = static_cast<std::size_t>(number - 1);
  if (before.at(place) == name) return {};
  if (std::ranges::count(before, name) > 0) {
    throw InputError(fmt::format("another cell of this session is called \"{}\"", name));
  }
  given_[place] = name;
  std::vector<int> changed = {number};
  for (std::size_t later = place + 1; later < before.size(); ++later) {
    if (all()[later] == before[later]) continue;
    given_[later] = before[later];
    changed.push_back(static_cast<int>(later) + 1);
  }
  return changed;
}

void CellNames::take_renaming(std::optional<double> number, std::string name) {
  if (!number) return rename_latest(std::move(name));
  if (*number >= 2 && *number <= count()) {
    given_[static_cast<std::size_t>(*number) - 1] = std::move(name);
  }
}

int CellNames::number_of(const std::string& name) const {
  const std::vector<std::string> names = all();
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return static_cast<int>(found - names.begin()) + 1;
  throw InputError(fmt::format("there is no cell \"{}\". The session has \"{}\"",
                               name.substr(0, kLongestCellName), fmt::join(names, "\", \"")));
}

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
