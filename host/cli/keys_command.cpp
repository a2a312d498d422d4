#include "host/cli/keys_command.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <system_error>

#include "host/engine/child_process.h"
#include "host/methods/method.h"
#include "host/recipes/recipe_fields.h"
#include "protocols/errors.h"
#include "protocols/rig/calibration.h"
#include "protocols/settings/key_reference.h"

namespace photorig {
namespace {

// A key of this many of a rig's tables is one that any device has.
constexpr std::size_t kFewestDevices = 5;

KeySection section_of(const Method& method) {
  KeySection section{method.protocol,
                     fmt::format("`protocol = \"{}\"`: {}.", method.protocol, method.summary),
                     method.fields};
  std::erase_if(section.fields, [](const Field& field) { return field.key == "protocol"; });
  return section;
}

void print_experiments() {
  std::vector<KeySection> sections;
  for (const Method& method : methods()) sections.push_back(section_of(method));
  std::ranges::sort(sections, {}, &KeySection::heading);
  fmt::print("## Experiments\n{}", key_sections(sections, sections.size(), "Every experiment"));
}

void print_recipes() {
  fmt::print(
      "## Recipes\n\n{}\nEach step stands under `[[experiments]]`. It has an experiment's keys, or "
      "else `file`, which names an\nexperiment or another recipe. It also takes:\n\n{}",
      key_table(recipe_fields()), key_table(recipe_step_fields()));
}

void print_rigs() {
  fmt::print("## Rig files\n{}",
             key_sections(sections_by_table(rig_fields()), kFewestDevices, "Ports and devices"));
}

void print_calibrations() {
  fmt::print("## Calibration files\n\n{}", key_table(calibration_fields()));
}

// Only the simulator knows its keys, and it takes this process's place to print them.
void print_simulation() {
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
  const std::filesystem::path program = sibling_program("photorig-sim");
  execl(program.c_str(), program.c_str(), "--keys", nullptr);
  throw std::system_error(errno, std::generic_category(), "cannot start " + program.string());
}

struct KeySubject {
  const char* name;
  void (*print)();
};

// The simulation comes last, since it does not return.
constexpr std::array<KeySubject, 5> kSubjects = {{{"experiment", print_experiments},
                                                  {"recipe", print_recipes},
                                                  {"rig", print_rigs},
                                                  {"calibration", print_calibrations},
                                                  {"simulation", print_simulation}}};

int print_keys(const Arguments& arguments) {
  if (!arguments.has("SUBJECT")) {
    for (const KeySubject& subject : kSubjects) {
      if (&subject != kSubjects.data()) fmt::print("\n");
      subject.print();
    }
    return kExitDone;
  }
  const std::string asked = arguments.text("SUBJECT");
  std::vector<std::string> known;
  for (const KeySubject& subject : kSubjects) {
    known.emplace_back(subject.name);
    if (asked != subject.name) continue;
    subject.print();
    return kExitDone;
  }
  for (const Method& method : methods()) {
    known.push_back(method.protocol);
    if (asked != method.protocol) continue;
    const KeySection section = section_of(method);
    fmt::print("{}\n\n{}", section.opening, key_table(section.fields));
    return kExitDone;
  }
  throw InputError(
      fmt::format("there are no keys of \"{:.200}\". Did you mean {}? The subjects are {}", asked,
                  nearest_word(asked, known), fmt::join(known, ", ")));
}

}  // namespace

Command keys_command() {
  return {"keys",
          "List the keys of experiments, recipes and rig files",
          "It prints each key's values, default and meaning, as Markdown.",
          {{"SUBJECT", "A protocol, or experiment, recipe, rig, calibration or simulation"}},
          print_keys};
}

}  // namespace photorig
