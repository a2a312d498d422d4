#include "host/engine/opened_rig.h"

#include <fmt/format.h>

#include "protocols/errors.h"
#include "protocols/rig/emission.h"
#include "protocols/settings/settings_file.h"

namespace photorig {

std::vector<std::string> simulator_flags(const SimulatorArguments& arguments) {
  std::vector<std::string> options;
  for (const auto& [flag, value] :
       {std::pair("--seed", arguments.seed), std::pair("--speed", arguments.speed),
        std::pair("--clock", arguments.clock)}) {
    if (!value.empty()) options.push_back(fmt::format("{}={}", flag, value));
  }
  return options;
}

OpenedRig open_rig(const std::string& file_or_preset, const SimulatorArguments& arguments,
                   bool with_calibration) {
  OpenedRig opened{.sources = {.rig = load_rig_text(file_or_preset)}};
  const Settings keys = check_rig_keys(opened.sources.rig);
  const auto folder = std::filesystem::path(file_or_preset).parent_path();
  opened.sources.spectra = read_spectrum_files(keys, folder);
  if (with_calibration && keys.has("calibration")) {
    try {
      opened.sources.calibration = read_settings_file(folder / keys.text("calibration"));
    } catch (const InputError& error) {
      keys.refuse({"calibration"}, fmt::format("calibration: {}", error.what()));
    }
  }
  std::vector<std::string> options = simulator_flags(arguments);
  if (is_simulated(opened.sources.rig)) {
    options.insert(options.end(), {"--rig=" + file_or_preset, "--attached",
                                   "--default-clock=" + arguments.default_clock});
    opened.simulator = std::make_unique<ChildProcess>(sibling_program("photorig-sim"), options);
    opened.sources.bench = {"the simulated bench", opened.simulator->await_ready("# ready")};
    fmt::print(stderr, "{}", opened.simulator->take_errors());
    if (const std::string file = parse_document(opened.sources.rig).text(kCellSpectrumKey);
        !file.empty()) {
      const auto beside = folder / file;
      opened.cell_spectrum = read_text_file(exists(beside) ? beside : std::filesystem::path(file));
    }
  } else if (!options.empty()) {
    throw InputError(fmt::format("{} is for simulated rigs, and {} has no [simulation] table",
                                 options.front(), file_or_preset));
  }
  opened.rig = parse_rig(opened.sources);
  return opened;
}

}  // namespace photorig
