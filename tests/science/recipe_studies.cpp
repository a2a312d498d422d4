// What the recipe characterise costs the cell of examples/led-rig.toml, and how near it comes.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstring>

#include "host/summaries/card.h"
#include "protocols/errors.h"
#include "tests/science/study.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

constexpr std::array kTruths = {
    std::pair("input_resistance_mohm", 30.0), std::pair("membrane_tau_ms", 6.0),
    std::pair("lambda_max_nm", 544.0),        std::pair("ps", 6.0),
    std::pair("phi_max_deg", 30.0),           std::pair("acceptance_angle_deg", 2.0)};

void measure_recipe(const StudiedCell& studied, Findings& findings) {
  const Lab lab;
  std::string rig = read_file(example("led-rig.toml"));
  rig.replace(rig.find("typical"), std::strlen("typical"), studied.disturbances());
  const Ended run =
      lab.photorig({"run", "characterise", "--rig", lab.write("rig.toml", rig), "--out", "s.prig",
                    "--speed=max", "--seed", std::to_string(studied.seed), "--json"});
  if (run.status != 0) throw std::runtime_error(run.err);
  const display::CellCard card = display::card_of(lab.path("s.prig"), "");
  std::map<std::string, Estimate> found;
  bool warned = false;
  for (const display::CardEntry& entry : card.entries) {
    warned = warned || !entry.warnings.empty();
    findings.figure(fmt::format("time of {} (s)", entry.protocol), entry.duration_s);
    for (const display::Headline& each : entry.headlines)
      found[each.estimate.key()] = each.estimate;
  }
  findings.figure("cell time (s)", card.cell_time_s);
  for (const auto& [key, truth] : kTruths) {
    if (!found.contains(key)) throw InputError(fmt::format("the card has no {}", key));
  }
  findings.run(warned);
  for (const auto& [key, truth] : kTruths) {
    findings.estimate(key, found[key], truth, false);
    findings.figure(fmt::format("error of {}", key), std::abs(found[key].value - truth));
  }
}

// Each of its methods has a study of its own in the tests.
const AddStudy kRecipe({"characterise", 20, 0, measure_recipe, CellKind::kCompared});

}  // namespace
}  // namespace photorig::test
