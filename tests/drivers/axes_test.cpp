// A polariser and a goniometer, on Zaber stages or turned by hand, and filters changed by hand.
#include "tests/drivers/instrument_rig.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using sim::Quirk;
using Quirks = std::set<Quirk>;

// The emulated stage has 1536000 microsteps a turn.
const std::string kChain =
    "axes.polariser = {driver = 'zaber', port = PORT}\n"
    "axes.angle = {driver = 'zaber', port = PORT, address = 2, zero_deg = 9, min_deg = -45}\n";

}  // namespace

TEST_CASE("two axes share one daisy chain, and an arm passes below home the short way") {
  InstrumentRig rig(kChain);
  Axis& polariser = *rig.instruments.axes.at("polariser");
  Axis& arm = *rig.instruments.axes.at("angle");
  rig.run(polariser.connect());
  rig.run(arm.connect());
  const auto first = rig.start(polariser.turn_to(405));
  const Reached<double> reached = rig.run(arm.turn_to(-18));
  rig.run_until([&] { return first->over(); });
  CHECK(first->result.value().value == Approx(405));
  CHECK(reached.value == Approx(-18));
  CHECK(reached.confirmed);
  CHECK_THAT(rig.heard, mentions("/1 1 move abs 1728000\n") && mentions("/2 1 move abs -38400\n"));
  rig.heard.clear();
  CHECK_THROWS_WITH(rig.run(arm.turn_to(-46)), mentions("axes.angle.min_deg = -45"));
  CHECK_THAT(rig.heard, is_blank());
}

TEST_CASE("on a stage of one turn a polariser wraps around, and an arm does not") {
  InstrumentRig rig(kChain, Quirks{Quirk::kOneTurnOnly});
  for (const auto& axis : rig.instruments.axes) rig.run(axis.second->connect());
  CHECK(rig.run(rig.instruments.axes.at("polariser")->turn_to(405)).value == Approx(405));
  CHECK_THAT(rig.heard, mentions("/1 1 move abs 192000\n"));
  CHECK_THROWS_WITH(rig.run(rig.instruments.axes.at("angle")->turn_to(-18)),
                    mentions("axes.angle.zero_deg"));
  CHECK_THAT(rig.heard, !mentions("/2 1 move"));
}

TEST_CASE("the user is asked only for a change of angle or filter") {
  InstrumentRig rig(
      "axes.angle = {driver = 'manual', zero_deg = 90}\n"
      "wedge = {driver = 'manual', densities = [0, 2, 0.5]}\n");
  for (const double degrees : {-5, -5, 0}) {
    CHECK(!rig.run(rig.instruments.axes.at("angle")->turn_to(degrees)).confirmed);
  }
  for (const double turns : {0.3, 0.4, 1.0}) rig.run(rig.instruments.wedge->move_to(turns));
  CHECK(rig.requests ==
        std::vector<std::string>{"Turn the goniometer to -5 degrees, which is 85 on its scale",
                                 "Turn the goniometer to 0 degrees, which is 90 on its scale",
                                 "Put in the neutral filter of density 0.5, and no other",
                                 "Take the neutral filter out"});
}

}  // namespace photorig::test
