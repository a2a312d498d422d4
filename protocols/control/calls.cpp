#include "protocols/control/calls.h"

#include <fmt/format.h>

namespace photorig {

std::string Call::line(std::optional<int> id) const {
  return fmt::format(R"({{"jsonrpc":"2.0",{}"method":"{}","params":{}}})"
                     "\n",
                     id ? fmt::format(R"("id":{},)", *id) : "", word_of(verb), params);
}

bool Call::is_answered_with_status() const {
  switch (verb) {
    case Verb::kRun:
    case Verb::kOpen:
    case Verb::kQueue:
    case Verb::kCheck:
    case Verb::kResults:
    case Verb::kSubscribe:
    case Verb::kUnsubscribe:
      return false;
    default:
      return true;
  }
}

}  // namespace photorig
