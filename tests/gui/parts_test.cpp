// The window's parts that need no Qt.
#include <algorithm>
#include <cmath>

#include "host/gui/form_text.h"
#include "host/gui/scope_memory.h"
#include "protocols/errors.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::gui {

TEST_CASE("decimation keeps a spike of one sample, either way, and a gap") {
  Series line;
  for (int i = 0; i < 100000; ++i) line.add(i, 0);
  line.y[31234] = 7;
  line.y[31235] = -3;
  line.y[70000] = NAN;
  const Series thin = decimated(line, {0, 100000}, 200);
  CHECK(thin.x.size() <= 401);
  CHECK(std::ranges::is_sorted(thin.x));
  CHECK(std::ranges::count(thin.y, 7) == 1);
  CHECK(std::ranges::count(thin.y, -3) == 1);
  CHECK(std::ranges::count_if(thin.y, [](double y) { return std::isnan(y); }) == 1);
  CHECK(decimated(line, {31234, 31235}, 200).y == std::vector<double>{0, 7, -3, 0});
}

TEST_CASE("the oscilloscope keeps a spike at its time, and shows skipped samples as a gap") {
  ScopeMemory memory;
  const std::vector<float> second(20000, -60);
  for (int i = 0; i < 100; ++i) {
    ScopeMemory::Block block = {second, second};
    if (i == 96) block[0][10000] = 5;
    if (i != 98) memory.add(20000 * SampleIndex{i}, 20000, block);
  }
  const Series trace = memory.trace(0, 10, 500);
  CHECK(trace.x.size() <= 1002);
  REQUIRE(std::ranges::count(trace.y, 5) == 1);
  for (std::size_t i = 0; i < trace.x.size(); ++i) {
    if (trace.y[i] == 5) CHECK(trace.x[i] == Approx(-3.5).margin(0.03));
    if (std::abs(trace.x[i] + 1.5) < 0.45) CHECK(std::isnan(trace.y[i]));
  }
}

TEST_CASE("decimation keeps a flash as short where points are sparse as where they are dense") {
  Series line;
  for (int i = 0; i < 50000; ++i) line.add(i / 5000.0, 0);
  for (int i = 0; i < 2000; ++i) line.add(10 + i / 200.0, i == 1010 ? 1 : 0);
  const Series thin = decimated(line, {0, 20}, 1000);
  const auto top = static_cast<std::size_t>(std::ranges::max_element(thin.y) - thin.y.begin());
  CHECK(thin.x.at(top + 1) - thin.x.at(top - 1) < 3 * 0.02);
}

TEST_CASE("on the oscilloscope a break lasts its time, whether told before its samples or after") {
  const bool told_first = GENERATE(false, true);
  ScopeMemory memory;
  std::vector<float> second(1000, -60);
  second[500] = 5;
  memory.add(0, 1000, {second, second});
  const auto spike_s = [&] {
    const Series trace = memory.trace(0, 10, 1000);
    return trace.x.at(static_cast<std::size_t>(std::ranges::find(trace.y, 5) - trace.y.begin()));
  };
  memory.set_silence(2);
  CHECK(spike_s() == Approx(-2.5).margin(0.02));
  second[500] = -60;
  if (told_first) memory.add_break({1000, 4});
  memory.add(1000, 1000, {second, second});
  if (!told_first) memory.add_break({1000, 4});
  CHECK(spike_s() == Approx(-5.5).margin(0.02));
  const Series trace = memory.trace(0, 10, 1000);
  CHECK(std::ranges::is_sorted(trace.x));
  CHECK(std::ranges::count_if(trace.y, [](double y) { return std::isnan(y); }) == 1);
}

TEST_CASE("typed lists may be runs, and a decimal comma is refused rather than guessed at") {
  CHECK(parse_numbers("1, 2.5; -3 4e1") == std::vector<double>{1, 2.5, -3, 40});
  CHECK(parse_numbers("0.1 to 0.4 by 0.1, 1") == std::vector<double>{0.1, 0.2, 0.3, 0.4, 1});
  CHECK(parse_numbers("600 to 500 by 50") == std::vector<double>{600, 550, 500});
  for (const char* bad :
       {"0,5", "1 to 2", "to 3 by 1", "1 to 2 by 0", "1 to 1e9 by 1", "5 ms", "nan"}) {
    CHECK_THROWS_AS(parse_numbers(bad), InputError);
  }
}

TEST_CASE("an experiment's LED, backgrounds and axes go through a form unchanged") {
  FormText form = from_toml({"e.toml", R"(protocol = "pulse"
amplitudes = 0.1
width_ms = 5
sweep_ms = 100
led = "uv"
backgrounds = { green = 0.25, "deep red" = 0.5 }
polariser_deg = 45
angle_deg = -3)"});
  CHECK(form.typed.at("backgrounds.*") == "deep red = 0.5, green = 0.25");
  const Document after = parse_document({"form", to_toml(form).text});
  CHECK(after.text("led") == "uv");
  for (const auto& [key, value] :
       {std::pair("backgrounds.green", 0.25), std::pair("backgrounds.deep red", 0.5),
        std::pair("polariser_deg", 45.0), std::pair("angle_deg", -3.0)}) {
    CHECK(get<double>(after.entries.at(key).value) == value);
  }
  for (const char* bad : {"green", "green = 0,5", "green = 2", "= 0.1", "a = 0.1, a = 0.2"}) {
    form.typed["backgrounds.*"] = bad;
    CHECK(to_toml(form).errors.contains("backgrounds.*"));
  }
}

TEST_CASE("every example experiment goes through a form unchanged") {
  int experiments = 0;
  for (const auto& file : std::filesystem::directory_iterator(test::example(""))) {
    if (file.path().extension() != ".toml") continue;
    const SourceText source = read_text_file(file.path());
    const Document before = parse_document(source);
    if (!before.has("protocol")) continue;
    ++experiments;
    const FormToml toml = to_toml(from_toml(source));
    CHECK(toml.errors.empty());
    const Settings after = parse_experiment({"form", toml.text}).settings;
    const Settings original = parse_experiment(source).settings;
    for (const auto& [key, entry] : before.entries) {
      CHECK(after.numbers(key) == original.numbers(key));
      CHECK(after.text(key) == original.text(key));
    }
  }
  CHECK(experiments >= 10);
}

}  // namespace photorig::gui
