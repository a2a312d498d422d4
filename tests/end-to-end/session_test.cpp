// What a session holds, read with SQLite alone, and what the commands make of it.
#include <sqlite3.h>

#include <nlohmann/json.hpp>

#include "tests/support/catch.h"
#include "tests/support/science_checks.h"

namespace photorig::test {
namespace {

namespace fs = std::filesystem;
using Json = nlohmann::json;

// The bytes of every cell that the statement gives, one after the other.
std::string sql(const fs::path& file, const std::string& statement) {
  sqlite3* database = nullptr;
  sqlite3_stmt* rows = nullptr;
  sqlite3_open(file.c_str(), &database);
  REQUIRE(sqlite3_prepare_v2(database, statement.c_str(), -1, &rows, nullptr) == SQLITE_OK);
  std::string bytes;
  while (sqlite3_step(rows) == SQLITE_ROW) {
    const auto* cell = static_cast<const char*>(sqlite3_column_blob(rows, 0));
    bytes.append(cell, static_cast<std::size_t>(sqlite3_column_bytes(rows, 0)));
  }
  sqlite3_finalize(rows);
  sqlite3_close(database);
  return bytes;
}

// One of each kind, with a change of sample rate between them: about 6 s.
Words three_experiments(const Lab& lab) {
  return {lab.write("scan.toml",
                    "protocol = \"spectral-scan\"\nwavelengths_nm = [440, 500]\n"
                    "criteria = [5, 15]\ninterval_s = 1"),
          lab.write("sine.toml",
                    "protocol = \"sine\"\nmean_levels = 0.1\nmodulation = 0.3\n"
                    "frequencies_hz = [5, 23]\nsettle_s = 0.2\nsample_rate_hz = 2000"),
          lab.write("pulse.toml",
                    "protocol = \"pulse\"\namplitudes = [0.01, 0.1]\nwidth_ms = 5\n"
                    "before_ms = 10\nsweep_ms = 90\nrepeats = 5")};
}

Json run_three(const Lab& lab, const std::string& name, const std::string& seed,
               const std::string& speed, const std::string& rig = "sim:bee-blue") {
  Words arguments = three_experiments(lab);
  arguments.insert(arguments.begin(), "run");
  arguments.insert(arguments.end(), {"--rig", rig, "--out", name + ".prig", "--seed", seed,
                                     "--speed", speed, "--json"});
  const Ended run = lab.photorig(arguments);
  REQUIRE(run.status == 0);
  return Json::parse(run.out);
}

std::string samples_of(const Lab& lab, const std::string& name) {
  return sql(lab.path(name + ".prig"), "SELECT codes FROM samples ORDER BY first_sample");
}

}  // namespace

TEST_CASE("in lockstep one seed gives identical samples at any speed") {
  const Lab lab;
  const std::string rig = GENERATE("sim:bee-blue", "sim:bee-blue+typical");
  const Json report = run_three(lab, "fast", "7", "max", rig);
  run_three(lab, "slow", "7", "3", rig);
  run_three(lab, "other", "8", "max", rig);
  CHECK(samples_of(lab, "fast").size() == 4 * report["samples"].get<std::size_t>());
  CHECK(report["samples"] > 20000);
  CHECK((samples_of(lab, "fast") == samples_of(lab, "slow")));
  CHECK((samples_of(lab, "fast") != samples_of(lab, "other")));
}

TEST_CASE("the export gives the numbers that were shown online") {
  const Lab lab;
  const Json report = run_three(lab, "s", "1", "max");
  lab.export_csv();
  const auto check = [&](int experiment, const std::string& table, const std::string& column) {
    const Json& online =
        report["experiments"][static_cast<std::size_t>(experiment - 1)]["tables"][table];
    const Csv offline = rows_where(lab.table(table), "experiment", std::to_string(experiment));
    REQUIRE(!offline.empty());
    REQUIRE(offline.size() == online.size());
    for (std::size_t i = 0; i < offline.size(); ++i) {
      CHECK(offline[i].number(column) == Approx(online[i][column].get<double>()).epsilon(1e-9));
    }
  };
  check(1, "spectral", "log_sensitivity");
  check(1, "spectral_readings", "density");
  check(2, "bode", "gain");
  check(2, "bode", "phase_se_deg");
}

TEST_CASE(
    "a session holds the settings' text and the devices' states, but not the cell's secrets") {
  const Lab lab;
  run_three(lab, "s", "1", "max");
  const fs::path file = lab.path("s.prig");
  CHECK(sql(file, "SELECT settings FROM experiments WHERE experiment = 2") ==
        read_file(lab.path("sine.toml")));
  CHECK_THAT(sql(file, "SELECT text FROM files"), mentions("bee-blue") && !mentions("lambda_max"));
  CHECK(sql(file, "SELECT round(value) FROM events WHERE text = 'wavelength_nm' AND confirmed") ==
        "440.0500.0");
  const Json info = Json::parse(lab.photorig({"info", "s.prig", "--json"}).out);
  CHECK(info["complete"] == true);
  CHECK(info["board"] == "native");
  CHECK(info["lost_samples"] == 0);
  CHECK(info["experiments"][1]["sample_rate_hz"] == 2000);
  CHECK(!fs::exists(lab.path("s.prig-wal")));
}

TEST_CASE("neither a session nor an export is overwritten unasked") {
  const Lab lab;
  run_three(lab, "s", "1", "max");
  const std::string before = read_file(lab.path("s.prig"));
  CHECK(lab.photorig({"run", "scan.toml", "--rig", "sim:bee-uv", "--out", "s.prig"}).status == 2);
  lab.export_csv();
  CHECK(lab.photorig({"export", "s.prig", "--format", "csv", "--out", "s"}).status == 2);
  CHECK(lab.photorig({"export", "s.prig", "--format", "csv", "--out", "s", "--force"}).status == 0);
  CHECK((read_file(lab.path("s.prig")) == before));
}

TEST_CASE("what is no session, or a later one, or a damaged one, is refused with its cause") {
  const Lab lab;
  const auto refusal = [&](const Words& arguments) {
    const Ended ended = lab.photorig(arguments);
    CHECK(ended.status == 2);
    return ended.err;
  };
  CHECK_THAT(refusal({"info", "none.prig"}), mentions("No such file"));
  CHECK_THAT(refusal({"info", example("sine.toml")}), mentions("not a photorig session"));
  CHECK_THAT(refusal({"info", lab.write("empty.prig", "")}), mentions("not a photorig session"));
  run_three(lab, "s", "1", "max");
  sql(lab.path("s.prig"), "DELETE FROM epochs");
  CHECK_THAT(refusal({"export", "s.prig", "--out", "s"}), mentions("damaged"));
  CHECK(fs::is_empty(lab.path("s")));
  sql(lab.path("s.prig"), "PRAGMA user_version = 99");
  CHECK_THAT(refusal({"info", "s.prig"}), mentions("format 99"));
}

// tests/data/README.md tells what the file holds.
TEST_CASE("a session of format 1 opens whole") {
  const Lab lab;
  fs::copy_file(source_path("tests/data/format-1.prig"), lab.path("s.prig"));
  const Json info = Json::parse(lab.photorig({"info", "s.prig", "--json"}).out);
  CHECK(info["format_version"] == 1);
  CHECK(info["complete"] == true);
  lab.export_csv();
  const CascadeCell cell{8, 8, 0.0026, 100, 800};
  CHECK(lab.table("spectral").size() == 4);
  check_spectrum(lab.table("spectral"), pigment(436));
  CHECK(lab.table("bode").size() == 2);
  check_bode(lab.table("bode"), cell, 0.02, 1);
  CHECK(!rows_where(lab.table("averages"), "experiment", "3").empty());
}

}  // namespace photorig::test
