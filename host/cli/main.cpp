// photorig: the command line.
#include <fmt/format.h>

#include <CLI/CLI.hpp>

#include "host/cli/command.h"
#include "host/cli/figure_saving.h"
#include "host/cli/keys_command.h"
#include "host/cli/number_argument.h"
#include "host/cli/output.h"
#include "host/cli/overlay_command.h"
#include "protocols/errors.h"
#include "protocols/settings/settings.h"
#include "protocols/version.h"

namespace photorig {
namespace {

std::vector<Command> all_commands() {
  std::vector<Command> commands;
  for (const std::vector<Command>& group :
       {{demo_command(), run_command(), keys_command()},
        control_commands(),
        {info_command(), export_command()},
        replay_commands(),
        report_commands(),
        {figure_command()},
        import_commands(),
        measure_commands(),
        {fit_command(), card_command(), pool_command(), overlay_command()},
        verdict_commands(),
        amend_commands(),
        devices_commands(),
        doctor_commands(),
        {calibrate_command()},
        flash_commands()}) {
    commands.insert(commands.end(), group.begin(), group.end());
  }
  return commands;
}

void add_command(CLI::App& app, const Command& command) {
  CLI::App* sub = app.add_subcommand(command.name, command.summary)->footer(command.details);
  for (const Option& option : command.options) {
    CLI::Option* added = option.kind == Option::Kind::kFlag
                             ? sub->add_flag(option.name, option.help)
                             : sub->add_option(option.name, option.help);
    if (option.kind == Option::Kind::kList) added->expected(1, -1)->allow_extra_args()->take_all();
    if (option.kind == Option::Kind::kValue && option.name.starts_with("--"))
      added->type_name("VALUE");
    added->required(option.required);
  }
}

int run(int argc, char** argv) {
  CLI::App app("Runs photoreceptor experiments on a real or simulated rig.", "photorig");
  app.set_version_flag("--version", kSoftwareVersion);
  app.require_subcommand(1);
  app.footer(
      "Start with `photorig demo`. `photorig COMMAND --help` tells more.\n"
      "Exit status: 0 done, 1 failed or stopped while running, 2 bad arguments or input.");
  const std::vector<Command> commands = all_commands();
  std::vector<std::string> names;
  for (const Command& command : commands) {
    add_command(app, command);
    names.push_back(command.name);
  }
  if (argc == 1) {
    fmt::print(stderr, "{}", app.help());
    return kExitBadInput;
  }
  if (argv[1][0] != '-' && std::ranges::count(names, argv[1]) == 0) {
    throw InputError(fmt::format("there is no command {}. Did you mean {}?", argv[1],
                                 nearest_word(argv[1], names)));
  }
  try {
    // The parser takes them last first.
    std::vector<std::string> words;
    for (int i = argc - 1; i > 0; --i) words.push_back(with_leading_zero(argv[i]));
    app.parse(std::move(words));
  } catch (const CLI::ParseError& error) {
    if (error.get_exit_code() == 0) return app.exit(error);
    throw InputError(fmt::format("{}. See --help", error.what()));
  }
  const CLI::App* chosen = app.get_subcommands().front();
  const Command& command = *std::ranges::find(commands, chosen->get_name(), &Command::name);
  Arguments arguments;
  for (const Option& option : command.options) {
    arguments.values[option.name] = chosen->get_option(option.name)->results();
  }
  const int status = command.run(arguments);
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  return status;
}

}  // namespace
}  // namespace photorig

int main(int argc, char** argv) {
  try {
    return photorig::run(argc, argv);
  } catch (const std::exception& error) {
    const bool json = std::ranges::count(argv, argv + argc, std::string_view("--json")) > 0;
    photorig::print_error(error.what(), json);
    return photorig::exit_status_for(error);
  }
}
