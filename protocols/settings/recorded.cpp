#include "protocols/settings/recorded.h"

#include <algorithm>

namespace photorig {
namespace {

bool describes(std::string_view pattern, std::string_view key) {
  const std::size_t star = pattern.find('*');
  if (star == std::string_view::npos) return pattern == key;
  const std::string_view ending = pattern.substr(star + 1);
  return key.size() >= pattern.size() && key.starts_with(pattern.substr(0, star)) &&
         key.substr(std::min(key.find('.', star), key.size())) == ending;
}

}  // namespace

SettingValues checked_against(std::span<const Field> fields, const SettingValues& values,
                              const std::string& place) {
  SettingValues known;
  Document document;
  Fields used;
  for (const auto& each : values) {
    const auto field = std::ranges::find_if(
        fields, [&](const Field& candidate) { return describes(candidate.key, each.first); });
    if (field == fields.end()) continue;
    known.insert(each);
    // A default need not be one that a file could give.
    if (each.second == field->fallback) continue;
    document.entries[each.first] = {each.second, place};
    used.emplace_back(*field).key = each.first;
  }
  const Settings checked(std::move(document), used);
  return known;
}

}  // namespace photorig
