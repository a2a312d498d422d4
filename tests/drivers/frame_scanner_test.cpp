// The host's way of finding frames, against the one that the firmware has.
#include "drivers/frame_scanner.h"

#include <algorithm>
#include <random>
#include <string>
#include <vector>

#include "tests/support/catch.h"

namespace photorig::test {
namespace {

template <class Reader>
void note(wire::Decoded decoded, const Reader& reader, std::vector<std::string>& found) {
  if (decoded == wire::Decoded::kNothingYet) return;
  std::string& frame = found.emplace_back();
  if (decoded == wire::Decoded::kDamaged) return;
  frame = {static_cast<char>(reader.type()), static_cast<char>(reader.sequence())};
  for (wire::PayloadReader payload = reader.payload(); payload.left() > 0;) {
    std::uint8_t byte = 0;
    payload(byte);
    frame += static_cast<char>(byte);
  }
}

}  // namespace

TEST_CASE("the host finds the firmware's frames and damage, however the bytes arrive") {
  std::minstd_rand random(1);  // NOLINT(bugprone-random-generator-seed): it must repeat
  const auto byte = [&] { return static_cast<std::uint8_t>(random() % 4 == 0 ? 0 : random()); };
  std::string line;
  for (int i = 0; i < 3000; ++i) {
    wire::FrameWriter writer;
    writer.begin(byte(), byte());
    for (int size = i % (wire::kMaxPayload + 1); size > 0; --size) writer(byte());
    writer.finish();
    std::string frame(writer.data(), writer.data() + writer.size());
    const std::size_t place = random() % frame.size();
    if (i % 7 == 1) frame[place] = static_cast<char>(byte());
    if (i % 7 == 2) frame.erase(place, 1);
    if (i % 7 == 3) frame.insert(place, 1, static_cast<char>(byte()));
    if (i % 49 == 4) frame.pop_back();
    line += frame;
  }
  std::vector<std::string> expected;
  wire::FrameReader reader;
  for (const char each : line) note(reader.push(static_cast<std::uint8_t>(each)), reader, expected);
  REQUIRE(std::ranges::count(expected, "") > 1000);
  REQUIRE(std::ssize(expected) - std::ranges::count(expected, "") > 1500);

  const std::size_t most = GENERATE(1U, 100U, 5000U);
  std::vector<std::string> found;
  FrameScanner scanner;
  for (std::size_t at = 0; at < line.size();) {
    std::string_view piece = std::string_view(line).substr(at, 1 + random() % most);
    at += piece.size();
    while (!piece.empty()) note(scanner.take(piece), scanner, found);
  }
  CHECK((found == expected));
}

}  // namespace photorig::test
