#include "host/cli/overlay_command.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <sstream>

#include "host/cli/figure_saving.h"
#include "host/cli/output.h"
#include "host/summaries/stored_results.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using display::Normalised;
using display::StoredResult;

struct AskedResult {
  std::filesystem::path session;
  ExperimentSummary experiment;
  bool by_number = false;
};

// "day1.prig" or "day1.prig:2,5". A file's own name may have a colon.
std::vector<AskedResult> asked_in(const std::string& word) {
  std::error_code unreadable;
  const std::size_t colon = std::filesystem::exists(word, unreadable) ? word.npos : word.rfind(':');
  const std::string name = word.substr(0, colon);
  const std::vector<ExperimentSummary> all = SessionReader(name).summary().experiments;
  const std::filesystem::path session = std::filesystem::canonical(name);
  std::vector<AskedResult> asked;
  if (colon == word.npos) {
    for (const ExperimentSummary& each : all) {
      if (each.sweeps > 0) asked.push_back({session, each});
    }
    if (asked.empty()) throw InputError(fmt::format("{}: the session has no results", name));
    return asked;
  }
  std::istringstream numbers(word.substr(colon + 1) + ",");
  for (std::string number; std::getline(numbers, number, ',');) {
    const auto found = std::ranges::find(
        all, number, [](const ExperimentSummary& each) { return std::to_string(each.number); });
    if (found == all.end()) {
      throw InputError(fmt::format("{}: there is no experiment \"{}\"", name, number));
    }
    asked.push_back({session, *found, true});
  }
  return asked;
}

std::vector<AskedResult> asked_results(const Arguments& arguments) {
  const std::string protocol = arguments.text("--protocol");
  std::vector<AskedResult> chosen;
  std::set<std::string> protocols;
  std::set<std::pair<std::filesystem::path, int>> taken;
  for (const std::string& word : arguments.list("SESSION")) {
    const std::vector<AskedResult> asked = asked_in(word);
    bool has_any = false;
    for (const AskedResult& each : asked) {
      if (!each.by_number) protocols.insert(each.experiment.protocol);
      if (!each.by_number && !protocol.empty() && each.experiment.protocol != protocol) continue;
      has_any = true;
      if (taken.emplace(each.session, each.experiment.number).second) chosen.push_back(each);
    }
    if (!has_any) throw InputError(fmt::format("{}: it has no results of {}", word, protocol));
  }
  if (protocol.empty() && protocols.size() > 1) {
    throw InputError(fmt::format(
        "there are results of {}. Choose with --protocol, or by number, as in SESSION.prig:1,3",
        fmt::join(protocols, ", ")));
  }
  return chosen;
}

Normalised normalised_as(const Arguments& arguments) {
  if (!arguments.has("--normalise")) return Normalised::kNo;
  const std::string word = arguments.text("--normalise");
  if (word == "baseline") return Normalised::kLessBaseline;
  if (word == "result") return Normalised::kEachResult;
  if (word == "curve") return Normalised::kEachCurve;
  throw InputError(fmt::format("--normalise must be baseline, result or curve, not \"{}\"", word));
}

void check_among(const Arguments& arguments, const char* flag,
                 const std::vector<std::string>& known) {
  if (!arguments.has(flag) || std::ranges::count(known, arguments.text(flag)) > 0) return;
  throw InputError(fmt::format("{}: there is no \"{}\". These results have \"{}\"", flag,
                               arguments.text(flag), fmt::join(known, "\", \"")));
}

int run(const Arguments& arguments) {
  const display::OverlayChoice choice{normalised_as(arguments), arguments.text("--curve")};
  std::vector<StoredResult> stored;
  for (const AskedResult& each : asked_results(arguments)) {
    stored.push_back(
        display::stored_result(each.session, each.experiment, arguments.text("--input")));
  }
  std::vector<const StoredResult*> results;
  results.reserve(stored.size());
  for (const StoredResult& each : stored) results.push_back(&each);
  const std::vector<std::string> titles = display::figure_titles(results);
  if (!titles.empty()) check_among(arguments, "--figure", titles);
  const std::string title =
      arguments.has("--figure") || titles.empty() ? arguments.text("--figure") : titles.front();
  const display::Overlay overlay = display::overlay_of(results, title, choice);
  if (!titles.empty()) check_among(arguments, "--curve", overlay.curves);
  if (overlay.layers == 0) {
    throw InputError(fmt::format("there is nothing to draw. {}", fmt::join(overlay.warnings, " ")));
  }
  for (const std::string& warning : overlay.warnings) print_warning(warning);
  save_figure(overlay.figure, arguments.text("--out"), arguments.has("--force"), arguments);
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line({{"figure", title},
                                   {"results", overlay.layers},
                                   {"figures", titles},
                                   {"curves", overlay.curves},
                                   {"warnings", overlay.warnings}}));
  }
  return kExitDone;
}

}  // namespace

Command overlay_command() {
  Command command{
      "overlay",
      "Lay results over each other, across cells and sessions",
      "Examples:\n"
      "  photorig overlay day1.prig day2.prig --protocol spectral-scan --out spectra.svg\n"
      "  photorig overlay day1.prig:2,5 day2.prig:1 --normalise curve --out flashes.pdf",
      {{"SESSION", "A session, or some of its experiments: SESSION.prig:1,3", Option::Kind::kList,
        true},
       {"--out", "An SVG, PDF or PNG file. Its numbers go beside it, as CSV", Option::Kind::kValue,
        true},
       {"--protocol", "Of whole sessions, only these experiments"},
       {"--figure", "Its title in the window, if not the first"},
       {"--curve", "Of each result, only the curve that has this name in the legend"},
       {"--normalise", "baseline: take it off. result, curve: also scale each to its peak"},
       {"--input", "One of the rig's further inputs, in place of the response"},
       {"--force", "Overwrite files that exist", Option::Kind::kFlag},
       kJsonOption},
      run};
  for (Option& option : paper_options()) command.options.push_back(std::move(option));
  return command;
}

}  // namespace photorig
