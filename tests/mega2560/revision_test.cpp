// How the host tells the faulty image from all others.
#include <nlohmann/json.hpp>

#include "tests/mega2560/faulty_image.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

// A simulator of its own, and the file rig.toml of a lab that has its board.
class PluggedBoard {
 public:
  PluggedBoard(const Lab& lab, const std::string& simulator, const std::string& board)
      : bench_(lab.start({simulator, "--speed=max", "--clock=lockstep", "--rig",
                          lab.write("bench.toml", "[simulation]\nboard = '" + board + "'\n")})) {
    const std::string description = bench_.await_output("# ready");
    const std::size_t start = description.find("/dev/", description.find("board.port"));
    port = description.substr(start, description.find('"', start) - start);
    lab.write("rig.toml", description);
  }

  std::string port;

 private:
  Process bench_;
};

constexpr const char* kFlash = R"(
protocol = "pulse"
amplitudes = [0.5]
width_ms = 10
sweep_ms = 20
)";

TEST_CASE("run, doctor and devices say to flash a board that has the faulty image, and no other") {
  const std::string image = GENERATE("faulty", "mega2560", "native");
  CAPTURE(image);
  const bool faulty = image == "faulty";
  const Lab lab;
  const PluggedBoard board(
      lab, faulty ? installed_with_faulty_image(lab, "photorig-sim") : "photorig-sim",
      faulty ? "mega2560" : image);
  for (const Words& command :
       {Words{"run", lab.write("flash.toml", kFlash), "--rig", "rig.toml", "--out", "s.prig"},
        Words{"doctor", "--rig", "rig.toml"}, Words{"devices", "--firmware", board.port}}) {
    const Ended ended = lab.photorig(command);
    const std::string said = ended.out + ended.err;
    CAPTURE(command, said);
    CHECK(ended.status == 0);
    CHECK((said.find("`photorig flash`") != std::string::npos) == faulty);
  }
}

TEST_CASE("the doctor's JSON has the faulty image as the board's warning") {
  const Lab lab;
  const PluggedBoard board(lab, installed_with_faulty_image(lab, "photorig-sim"), "mega2560");
  const Ended ended = lab.photorig({"doctor", "--json", "--rig", "rig.toml"});
  CHECK_THAT(nlohmann::json::parse(ended.out).at("devices").at(0).at("warning").dump(),
             mentions("photorig flash"));
}

TEST_CASE("devices gives a board's firmware as JSON") {
  const Lab lab;
  const PluggedBoard board(lab, "photorig-sim", "mega2560");
  const Ended ended = lab.photorig({"devices", "--json", "--firmware", board.port});
  CHECK(nlohmann::json::parse(ended.out).at("firmware") ==
        R"({"name": "mega2560", "protocol_version": 1, "warnings": []})"_json);
}

}  // namespace
}  // namespace photorig::test
