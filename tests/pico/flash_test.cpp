// `photorig flash`, with a folder for the Pico's drive and the emulated board behind its port.
#include "drivers/pico_drive.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

namespace fs = std::filesystem;

std::string make_drive(const Lab& lab, const std::string& name, const std::string& board_id) {
  fs::create_directory(lab.path(name));
  lab.write(name + "/INFO_UF2.TXT",
            "UF2 Bootloader v3.0\nModel: Raspberry Pi RP2\nBoard-ID: " + board_id + "\n");
  return name;
}

fs::path built_image() {
  return fs::read_symlink("/proc/self/exe").parent_path() / "../share/photorig/pico.uf2";
}

Ended flash_with(const Lab& lab, const std::string& board) {
  Process bench = lab.start(
      {"photorig-sim", "--rig", lab.write("bench.toml", "simulation.board = '" + board + "'")});
  const std::string description = bench.await_output("# ready");
  const std::size_t start = description.find("/dev/", description.find("board.port"));
  const std::string port = description.substr(start, description.find('"', start) - start);
  return lab.photorig({"flash", "--drive", make_drive(lab, "drive", "RPI-RP2"), "--port", port});
}

TEST_CASE("a Pico's drive takes the image, and the board then answers as pico") {
  const Lab lab;
  const Ended ended = flash_with(lab, "pico");
  CAPTURE(ended.err);
  CHECK(ended.status == 0);
  CHECK_THAT(ended.out, mentions("answers as pico"));
  CHECK(read_file(lab.path("drive/photorig.uf2")) == read_file(built_image()));
}

TEST_CASE("another board's answer does not pass for the Pico's") {
  const Ended ended = flash_with(Lab(), "native");
  CHECK(ended.status == 1);
  CHECK_THAT(ended.err, mentions("answers as native"));
}

TEST_CASE("a Pico 2, another folder and a cut image are refused, and nothing is written") {
  const Lab lab;
  const auto refusal = [&](const Words& more, int status) {
    Words words = {"flash", "--drive", "drive"};
    words.insert(words.end(), more.begin(), more.end());
    const Ended ended = lab.photorig(words);
    CHECK(ended.status == status);
    CHECK(!fs::exists(lab.path("drive/photorig.uf2")));
    return ended.err;
  };
  fs::create_directory(lab.path("drive"));
  CHECK_THAT(refusal({}, 2), mentions("not a Pico's drive"));
  make_drive(lab, "drive", "RP2350");
  CHECK_THAT(refusal({}, 1), mentions("Pico 2"));
  make_drive(lab, "drive", "RPI-RP2");
  lab.write("cut.uf2", read_file(built_image()).substr(0, 5120));
  CHECK_THAT(refusal({"--image", "cut.uf2"}, 2), mentions("not a whole UF2 image"));
}

TEST_CASE("a Pico's drive is found among the mounts by what it holds") {
  const Lab lab;
  make_drive(lab, "my pico", "RPI-RP2");
  make_drive(lab, "copy", "RPI-RP2");
  make_drive(lab, "other", "SAMD21G18A-Feather-v0");
  const auto line = [&](const std::string& name, const std::string& kind) {
    return "/dev/sdx1 " + lab.path(name).string() + " " + kind + " rw 0 0\n";
  };
  lab.write("mounts", line("other", "vfat") + line("copy", "nfs") + line("my\\040pico", "vfat"));
  CHECK(pico_drives(lab.path("mounts")) == std::vector{lab.path("my pico")});
}

}  // namespace
}  // namespace photorig::test
