// What the front ends are told of methods and fits, and that they know nothing else.
#include "host/methods/presentation.h"

#include <array>

#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::display {
namespace {

const std::array<Input, 2> kEyes = {Input{"response", "mV", 0}, Input{"left", "uV", 2}};

// One condition, whose response peaks at 3 mV and the further input's at -40 uV.
Tables two_inputs() {
  Tables tables;
  tables.row(kConditionsTable, {1, 1, "new"});
  const TableSpec left_bode{"bode_left", kBodeTable.columns};
  const TableSpec quality{"quality", {"check", "text"}};
  for (const auto& [time_s, shape] :
       {std::pair(-0.01, 0.0), std::pair(0.0, 0.5), std::pair(0.02, 1.0)}) {
    tables.row(kAveragesTable, {1, 1, 0, time_s, -60 + 3 * shape, {}, {}, 4, "mV"});
    tables.row(kAveragesTable, {1, 1, 1, time_s, 1.0, {}, {}, 4, "V"});
    tables.row(kAveragesTable, {1, 1, 2, time_s, -40 * shape, {}, {}, 4, "uV"});
  }
  tables.row(kBodeTable, {1, "sine", 0.1, 2.0, 7.0});
  tables.row(left_bode, {1, "sine", 0.1, 2.0, 90.0});
  tables.row(quality, {"hum", "it is small"});
  tables.row(quality, {"drift", "input left: it is large"});
  return tables;
}

}  // namespace

TEST_CASE("a method that describes nothing is shown by its averages") {
  const Presentation plain = presentation_of(Method{.protocol = "brand-new"});
  CHECK(plain.title == "Brand new");
  CHECK(parse_document({"example", plain.example}).text("protocol") == "brand-new");
  const Measured measured = measured_by(plain, two_inputs(), kEyes, 0);
  const std::vector<Figure> figures = plain.figures(measured, {});
  REQUIRE(figures.size() == 1);
  CHECK(figures[0].panels.at(0).series.at(0).y == std::vector{-60.0, -58.5, -57.0});
  CHECK_THAT(plain.brief(measured).text,
             mentions("condition 1      4          -60.00           +3        20"));
}

TEST_CASE("each input is shown with its own averages, tables, checks and unit") {
  const Presentation plain;
  const Measured response = measured_by(plain, two_inputs(), kEyes, 0);
  const Measured left = measured_by(plain, two_inputs(), kEyes, 1);
  CHECK(response.tables["bode"].numbers("gain") == std::vector{7.0});
  CHECK(left.tables["bode"].numbers("gain") == std::vector{90.0});
  for (const auto& [measured, check] : {std::pair(&response, "hum"), std::pair(&left, "drift")}) {
    REQUIRE(measured->tables["quality"].size() == 1);
    CHECK(measured->tables["quality"].text(0, "check") == check);
  }
  const Panel panel = plain.figures(left, {}).at(0).panels.at(0);
  CHECK(panel.y.label == "Left (uV)");
  CHECK(panel.series.at(0).y == std::vector{0.0, -20.0, -40.0});
}

TEST_CASE("every method can show an experiment that has no sweeps yet") {
  for (const Method& method : methods()) {
    const Presentation its = presentation_of(method);
    CHECK(its.figures({}, {}).empty());
    CHECK(its.brief({}).text.empty());
    if (!its.running_fit.empty()) CHECK_NOTHROW(fit_kind(its.running_fit));
  }
}

TEST_CASE("the front ends name no method, no fit and none of their tables") {
  std::vector<std::string> names;
  for (const Method& method : methods()) {
    names.push_back('"' + method.protocol + '"');
    for (const ReportedTable& table : presentation_of(method).tables) {
      names.push_back("[\"" + table.name + "\"]");
    }
  }
  for (const FitKind& kind : fit_kinds()) names.push_back('"' + kind.name + '"');
  // The demo names the example files that it runs.
  std::vector<std::filesystem::path> files = {test::source_path("host/import/fit_table.cpp")};
  for (const char* folder : {"host/cli", "host/gui", "host/daemon", "host/client"}) {
    for (const auto& file :
         std::filesystem::recursive_directory_iterator(test::source_path(folder))) {
      if (file.is_regular_file() && file.path().filename() != "demo_command.cpp")
        files.push_back(file);
    }
  }
  REQUIRE(files.size() > 50);
  for (const std::filesystem::path& file : files) {
    const std::string text = test::read_file(file);
    for (const std::string& name : names) {
      INFO(file << " names " << name);
      CHECK(text.find(name) == std::string::npos);
    }
  }
}

}  // namespace photorig::display
