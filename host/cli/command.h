// A subcommand of `photorig`. Only main.cpp knows the library that parses the command line.
#pragma once

#include <map>
#include <string>
#include <vector>

namespace photorig {

struct Option {
  enum class Kind { kValue, kFlag, kList };

  std::string name;  // "--out", or a positional's such as "FILE"
  std::string help;
  Kind kind = Kind::kValue;
  bool required = false;
};

class Arguments {
 public:
  // Empty if not given.
  std::string text(const std::string& name) const {
    return list(name).empty() ? std::string() : list(name).front();
  }
  bool has(const std::string& name) const { return !list(name).empty(); }
  const std::vector<std::string>& list(const std::string& name) const { return values.at(name); }

  std::map<std::string, std::vector<std::string>> values;
};

struct Command {
  std::string name;
  std::string summary;
  std::string details;  // under the options in --help
  std::vector<Option> options;
  // Returns the exit status, or throws: InputError for status 2, anything else for 1.
  int (*run)(const Arguments&);
};

inline const Option kJsonOption = {"--json", "Print one JSON object", Option::Kind::kFlag};
inline const Option kSessionOption = {"SESSION", "A session file", Option::Kind::kValue, true};
inline const Option kSocketOption = {"--socket", "The daemon's socket, if not the usual one"};

Command demo_command();
Command run_command();
Command info_command();
Command export_command();
// Those that read other programs' files.
std::vector<Command> import_commands();
std::vector<Command> report_commands();
std::vector<Command> replay_commands();
Command fit_command();
Command card_command();
Command pool_command();
// status, stop, pause, resume, note, confirm, and the orders by hand.
std::vector<Command> control_commands();
std::vector<Command> verdict_commands();
// measure and move-marker.
std::vector<Command> measure_commands();
// describe and recover.
std::vector<Command> amend_commands();
// Those for bringing a rig up.
std::vector<Command> devices_commands();
std::vector<Command> doctor_commands();
std::vector<Command> flash_commands();
Command calibrate_command();

}  // namespace photorig
