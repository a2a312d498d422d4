// The measurements of docs/first-day.md, from the files that it prints.
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

// The manual's block of TOML that holds `part`.
std::string block_with(const std::string& part) {
  const std::string manual = read_file(source_path("docs/first-day.md"));
  const std::string fence = "```toml\n";
  const std::size_t at = manual.find(part);
  REQUIRE(at != std::string::npos);
  const std::size_t start = manual.rfind(fence, at) + fence.size();
  return manual.substr(start, manual.find("```", at) - start);
}

TEST_CASE("the first day's measurement finds no crosstalk on the emulated chip") {
  const Lab lab;
  lab.run(lab.write("crosstalk.toml", block_with("protocol = \"sine\"")),
          lab.write("rig.toml", block_with("lose-cell")));
  const Csv bode = lab.table("bode");
  REQUIRE(bode.size() == 1);
  CHECK(bode[0].number("gain") < 1);
}

TEST_CASE("the first day's script tells a true comparator from one that fires early") {
  const bool chatters = GENERATE(false, true);
  const Lab lab;
  // White noise of 0.4 mV that only the comparator sees fires it about 0.8 mV early.
  const std::string rig = read_file(example("mega2560-rig.toml")) +
                          "[simulation.cell]\nnoise_mv = 0.02\n[simulation.faults]\n" +
                          (chatters ? "comparator_chatter_mv = 0.4\n" : "");
  std::string ramps = block_with("protocol = \"spectral-scan\"");
  ramps.replace(ramps.find("repeats"), std::string::npos, "repeats = 3\n");
  lab.photorig({"run", lab.write("threshold.toml", ramps), "--rig", lab.write("rig.toml", rig),
                "--out", "s.prig", "--speed=max"});
  lab.photorig({"export", "s.prig", "--format", "csv", "--out", "s", "--sweeps"});
  const Ended ended = lab.start({"/usr/bin/python3", example("threshold_offset.py"), "s"}).wait();
  CAPTURE(ended.out, ended.err);
  REQUIRE(ended.status == 0);
  const double percent = std::stod(ended.out.substr(ended.out.rfind(' ')));
  CHECK(percent == (chatters ? Approx(-8).margin(4) : Approx(0).margin(1)));
}

}  // namespace
}  // namespace photorig::test
