// describe and recover.
#include <fmt/format.h>

#include <algorithm>

#include "host/cli/command.h"
#include "host/cli/output.h"
#include "host/formats/subject.h"
#include "host/methods/analysed_session.h"
#include "host/session/amendment.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

std::string flag_for(std::string key) {
  std::ranges::replace(key, '_', '-');
  return "--" + key;
}

// Of what has been said. What is still missing is for the export to ask for.
std::vector<std::string> archive_doubts(const About& about) {
  std::vector<std::string> doubts;
  const ArchiveSubject subject = archive_subject(about);
  for (const auto& [key, text] : kAboutKeys) {
    for (const ArchiveSubject::Lack& lack : subject.lacks) {
      if ((about.*text).empty() || !lack.option.starts_with(flag_for(key) + " ")) continue;
      doubts.push_back("the DANDI archive would refuse an NWB export: " + lack.cause);
    }
  }
  return doubts;
}

int describe(const Arguments& arguments) {
  const std::string name = arguments.text("SESSION");
  std::map<std::string, std::string> facts;
  for (const auto& [key, text] : kAboutKeys) {
    const std::string flag = flag_for(key);
    if (arguments.has(flag)) facts[key] = decode_text(flag, arguments.text(flag)).text;
  }
  std::vector<std::string> warnings;
  if (!facts.empty()) warnings = describe_session(name, facts).warnings;
  const SessionSummary summary = AnalysedSession(name).summary();
  if (facts.empty()) warnings = summary.warnings;
  for (std::string& doubt : archive_doubts(summary.about)) warnings.push_back(std::move(doubt));
  for (const std::string& warning : warnings) print_warning(warning);

  Json about;
  for (const auto& [key, text] : kAboutKeys) {
    const std::string& said = summary.about.*text;
    about[key] = said;
    if (!arguments.has("--json")) fmt::print("{}:{}{}\n", key, said.empty() ? "" : " ", said);
  }
  about["warnings"] = warnings;
  if (arguments.has("--json")) fmt::print("{}", rpc::to_line(about));
  return kExitDone;
}

int recover(const Arguments& arguments) {
  const std::string name = arguments.text("SESSION");
  const Amended amended = recover_session(name);
  for (const std::string& warning : amended.warnings) print_warning(warning);
  const SessionSummary summary = AnalysedSession(name).summary();
  std::int64_t sweeps = 0;
  for (const ExperimentSummary& each : summary.experiments) {
    sweeps += each.sweeps + each.rejected_sweeps;
  }
  if (arguments.has("--json")) {
    fmt::print("{}", rpc::to_line({{"changed", amended.changed},
                                   {"sweeps", sweeps},
                                   {"duration_s", summary.duration_s},
                                   {"warnings", amended.warnings}}));
  } else {
    fmt::print("{} {} one file, with {} sweeps in {}\n", name,
               amended.changed ? "is now" : "was already", sweeps,
               duration_text(summary.duration_s));
  }
  return kExitDone;
}

}  // namespace

std::vector<Command> amend_commands() {
  return {{"describe",
           "Add or correct what a closed session says of itself",
           "The session keeps what it said before, and `photorig info` shows it. Without options, "
           "this prints what it says now. An empty text takes a fact back.\n\n"
           "Example:\n  photorig describe cell1.prig --species \"Apis mellifera\" --subject-id "
           "bee-12 --sex F --age P21D",
           {kSessionOption,
            {"--species", "In Latin, as archives want it"},
            {"--subject-id", "The animal's name or number"},
            {"--sex", "M, F, U for unknown, or O for other"},
            {"--age", "As in \"21 days\" or P21D"},
            {"--genotype", "The animal's genotype"},
            {"--experimenter", "Who recorded it"},
            {"--preparation", "What was recorded from, and how"},
            {"--cell", "The name of the first cell"},
            kJsonOption},
           describe},
          {"recover",
           "Make a session that was cut off one file",
           "Takes in the log NAME.prig-wal, after which the file can be copied or renamed alone. "
           "A log that does not fit is put aside, and nothing is deleted.",
           {kSessionOption, kJsonOption},
           recover}};
}

}  // namespace photorig
