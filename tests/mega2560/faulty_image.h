// The image of the first release, revision 0, which lets the chip sleep.
#pragma once

#include <filesystem>
#include <string>

#include "firmware-sim/boards/mega2560/image.h"
#include "tests/support/lab.h"

namespace photorig::test {

inline std::string faulty_image() { return source_path("tests/mega2560/revision-0.hex"); }

// The path of a copy of one of the built programs, which finds that image as its own.
inline std::string installed_with_faulty_image(const Lab& lab, const std::string& program) {
  namespace fs = std::filesystem;
  const fs::path built = sim::mega2560_image_path().parent_path() / "../../bin";
  fs::create_directories(lab.path("old/bin"));
  fs::create_directories(lab.path("old/share/photorig"));
  fs::copy_file(faulty_image(), lab.path("old/share/photorig/mega2560.hex"));
  fs::copy_file(built / program, lab.path("old/bin") / program);
  return lab.path("old/bin") / program;
}

}  // namespace photorig::test
