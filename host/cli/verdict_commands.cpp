// reject and restore.
#include <fmt/format.h>

#include <charconv>

#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/session/verdict.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

int judge(const Arguments& arguments, bool keep) {
  std::vector<std::int64_t> sweeps;
  for (const std::string& word : arguments.list("SWEEP")) {
    const auto [end, error] =
        std::from_chars(word.data(), word.data() + word.size(), sweeps.emplace_back());
    if (error != std::errc() || *end != 0)
      throw InputError(fmt::format("{} is no sweep's number", word));
  }
  for (const std::string& warning : judge_sweeps(arguments.text("SESSION"), sweeps, keep)) {
    print_warning(warning);
  }
  fmt::print(stderr, "Done. Export the session again for the new results.\n");
  return kExitDone;
}

}  // namespace

std::vector<Command> verdict_commands() {
  const std::vector<Option> options = {
      {"SESSION", "A session that has been closed", Option::Kind::kValue, true},
      {"SWEEP", "Numbers from sweeps.csv", Option::Kind::kList, true}};
  const std::string details = "The raw data do not change, and the session keeps a record of it.";
  return {{"reject", "Leave sweeps out of a session's results", details, options,
           [](const Arguments& given) { return judge(given, false); }},
          {"restore", "Put sweeps that were left out back in", details, options,
           [](const Arguments& given) { return judge(given, true); }}};
}

}  // namespace photorig
