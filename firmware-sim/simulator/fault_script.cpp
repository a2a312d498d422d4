#include "firmware-sim/simulator/fault_script.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <sstream>

#include "protocols/errors.h"
#include "protocols/text/number_table.h"

namespace photorig::sim {
namespace {

using Kind = Fault::Kind;

struct Grammar {
  std::string_view name;
  Kind kind;
  bool takes_word = false;
  bool lasts = false;
};

constexpr std::array<Grammar, 12> kGrammar = {{
    {"mark", Kind::kMark, true, false},
    {"mend", Kind::kMend, false, false},
    {"reset", Kind::kReset, false, false},
    {"hang", Kind::kHang, false, false},
    {"starve", Kind::kStarve, false, false},
    {"unplug", Kind::kUnplug, true, true},
    {"silence", Kind::kSilence, true, true},
    {"noise", Kind::kNoise, false, true},
    {"jam", Kind::kJam, true, true},
    {"lose-cell", Kind::kLoseCell, false, true},
    {"clip", Kind::kClip, false, true},
    {"test-pulse", Kind::kTestPulse, false, true},
}};

Fault parse_fault(const std::string& line) {
  const auto refusal = [&](std::string_view cause) {
    return InputError(fmt::format("in {:?}, {}", line, cause));
  };
  const auto seconds = [&](const std::string& word) {
    const std::optional<double> value = parse_number(word);
    if (!value || !std::isfinite(*value) || *value < 0) {
      throw refusal(fmt::format("{:?} is no number of seconds", word));
    }
    return *value;
  };
  std::istringstream words(line);
  std::string at;
  std::string name;
  words >> at >> name;
  Fault fault{.at_s = seconds(at), .text = std::string(trimmed(line.substr(at.size())))};
  const auto* grammar = std::ranges::find(kGrammar, name, &Grammar::name);
  if (grammar == kGrammar.end()) {
    std::vector<std::string_view> names(kGrammar.size());
    std::ranges::transform(kGrammar, names.begin(), &Grammar::name);
    throw refusal(fmt::format("the time must be followed by one of {}", fmt::join(names, ", ")));
  }
  fault.kind = grammar->kind;
  if (grammar->takes_word && !(words >> fault.role)) {
    throw refusal(name + (fault.kind == Kind::kMark ? " needs a word" : " needs a device's role"));
  }
  std::string word;
  if (!grammar->lasts) {
    fault.for_s = 0;
  } else if (words >> word) {
    fault.for_s = seconds(word);
  }
  if (words >> word) throw refusal(fmt::format("{:?} is one word too many", word));
  return fault;
}

}  // namespace

std::vector<Fault> parse_faults(std::string_view script) {
  std::string text(script);
  std::ranges::replace(text, ';', '\n');
  std::istringstream lines(text);
  std::vector<Fault> faults;
  for (std::string line; std::getline(lines, line);) {
    if (!trimmed(line).empty()) faults.push_back(parse_fault(std::string(trimmed(line))));
  }
  return faults;
}

void FaultSchedule::add(Fault fault, double now_s) {
  const double start_s = now_s + fault.at_s;
  coming_.emplace(start_s, std::move(fault));
}

std::vector<Fault> FaultSchedule::advance_to(double now_s) {
  std::vector<Fault> begun;
  while (!coming_.empty() && coming_.begin()->first <= now_s) {
    const Fault& fault = begun.emplace_back(std::move(coming_.extract(coming_.begin()).mapped()));
    if (fault.kind == Kind::kMend) in_force_.clear();
    in_force_.emplace(now_s + fault.for_s.value_or(HUGE_VAL), fault);
  }
  in_force_.erase(in_force_.begin(), in_force_.upper_bound(now_s));
  return begun;
}

double FaultSchedule::next_change_s() const {
  const auto first = [](const auto& faults) {
    return faults.empty() ? HUGE_VAL : faults.begin()->first;
  };
  return std::min(first(coming_), first(in_force_));
}

bool FaultSchedule::in_force(Kind kind, std::string_view role) const {
  return std::ranges::any_of(in_force_, [&](const auto& entry) {
    return entry.second.kind == kind && (role.empty() || entry.second.role == role);
  });
}

}  // namespace photorig::sim
