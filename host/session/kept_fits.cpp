#include "host/session/kept_fits.h"

#include <algorithm>
#include <iomanip>
#include <sstream>

#include "host/session/session_reader.h"

namespace photorig {
namespace {

constexpr const char* kKept = "fit_kept";
constexpr const char* kDropped = "fit_dropped";
constexpr const char* kInputFlag = "--input";

FitChoice choice_in(const Event& event) {
  FitChoice choice{event.experiment};
  std::istringstream words(event.text);
  words >> choice.kind;
  for (std::string flag, value; words >> flag >> std::quoted(value);) {
    (flag == kInputFlag ? choice.input : choice.options[flag]) = value;
  }
  return choice;
}

}  // namespace

std::string FitChoice::options_text() const {
  std::ostringstream text;
  for (const auto& [flag, value] : options) {
    text << (text.view().empty() ? "" : " ") << flag << ' ';
    if (value.empty() || value.find_first_of(" \t\r\n\"") != std::string::npos) {
      text << std::quoted(value);
    } else {
      text << value;
    }
  }
  return text.str();
}

Event fit_event(const FitChoice& choice, bool keep) {
  FitChoice flags;
  if (keep) flags.options = choice.options;
  if (!choice.input.empty()) flags.options[kInputFlag] = choice.input;
  return {.kind = keep ? kKept : kDropped,
          .text = flags.options.empty() ? choice.kind : choice.kind + " " + flags.options_text(),
          .experiment = choice.experiment};
}

std::vector<FitChoice> kept_fits(std::span<const Event> events) {
  std::vector<FitChoice> kept;
  for (const Event& event : events) {
    if (event.kind != kKept && event.kind != kDropped) continue;
    const FitChoice choice = choice_in(event);
    std::erase_if(kept, [&](const FitChoice& earlier) { return choice.takes_place_of(earlier); });
    if (event.kind == kKept) kept.push_back(choice);
  }
  return kept;
}

Amended keep_fits(const std::filesystem::path& session, std::span<const FitChoice> choices,
                  bool keep) {
  // What is so already costs no copy of the file.
  const std::vector<FitChoice> kept = kept_fits(SessionReader(session).events());
  std::vector<Event> events;
  for (const FitChoice& choice : choices) {
    const auto present = std::ranges::find_if(
        kept, [&](const FitChoice& each) { return choice.takes_place_of(each); });
    if (keep ? present == kept.end() || *present != choice : present != kept.end())
      events.push_back(fit_event(choice, keep));
  }
  if (events.empty()) return {};
  return amend_session(session, [&](Database& draft) {
    for (const Event& event : events) add_last_event(draft, event);
    return true;
  });
}

}  // namespace photorig
