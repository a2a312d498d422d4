// Damaged sessions. An input picks a sound session and one of its experiments, and lists what is
// done to the file: cells changed, rows lost, bytes overwritten, the end cut off. It is then read
// as `info`, `export` and the window read it.
#include <fmt/format.h>

#include <array>
#include <fstream>
#include <map>

#include "host/methods/analysed_session.h"
#include "tests/fuzz/results.h"
#include "tests/support/lab.h"

namespace photorig::fuzz {
namespace {

namespace fs = std::filesystem;

// The saved findings pick methods.prig by any odd number.
constexpr std::array kSessions = {"tests/data/format-1.prig", "tests/fuzz/methods.prig",
                                  "tests/data/format-2.prig", "tests/fuzz/methods.prig"};
constexpr std::array kOddValues = {"NULL",  "0",          "-1",         "1",
                                   "0.5",   "1e-300",     "1e300",      "9e999",
                                   "65536", "2147483647", "4294967295", "9223372036854775807",
                                   "''",    "'ok'",       "x'00'",      "-9223372036854775807"};

enum class Damage : std::uint8_t {
  kOddValue,
  kShiftedValue,
  kEditedText,
  kLostRow,
  kLostColumn,
  kOverwrittenBytes,
  kCutOff,
  kCount
};

struct Column {
  std::string table;
  std::string name;
  std::string key;  // what tells the table's rows apart
};

using Columns = std::vector<Column>;

const Columns& columns_of(const char* session) {
  static std::map<std::string, Columns> known;
  Columns& found = known[session];
  if (!found.empty()) return found;
  Database file(write_scratch_file("schema", test::read_file(test::source_path(session))));
  for (Rows row = file.query("SELECT t.name, c.name, iif(t.sql LIKE '%WITHOUT ROWID', (SELECT "
                             "group_concat(name) FROM "
                             "pragma_table_info(t.name) WHERE pk), 'rowid') FROM sqlite_schema t, "
                             "pragma_table_info(t.name) c ORDER BY 1, c.cid");
       row.next();) {
    found.push_back({row.text(0), row.text(1), row.text(2)});
  }
  return found;
}

std::string statement(Damage damage, const Columns& columns, Script& script) {
  const auto& [table, name, key] = script.one_of(columns);
  const std::uint64_t row = script.number(2);
  const std::string where =
      row == 0 ? ""
               : fmt::format(
                     " WHERE ({2}) = (SELECT {2} FROM {0} LIMIT 1 OFFSET {1} % max(1, "
                     "(SELECT count(*) FROM {0})))",
                     table, row, key);
  if (damage == Damage::kLostRow) return "DELETE FROM " + table + where;
  if (damage == Damage::kLostColumn)
    return fmt::format("ALTER TABLE {} RENAME COLUMN {} TO lost", table, name);
  std::string value;
  if (damage == Damage::kOddValue) {
    value = script.one_of(kOddValues);
  } else if (damage == Damage::kShiftedValue) {
    value = fmt::format("{} + {}", name, static_cast<std::int16_t>(script.number(2)));
  } else {
    const std::uint64_t kept = script.byte();
    const std::uint64_t dropped = script.byte();
    const std::string_view text = script.counted_bytes();
    value = fmt::format("substr({0}, 1, {1}) || x'{2:02x}' || substr({0}, {3})", name, kept,
                        fmt::join(std::vector<std::uint8_t>(text.begin(), text.end()), ""),
                        kept + dropped + 1);
  }
  return fmt::format("UPDATE {} SET {} = {}{}", table, name, value, where);
}

void do_damage(const fs::path& path, const Columns& columns, Script& script) {
  const auto damage = static_cast<Damage>(script.byte() % static_cast<int>(Damage::kCount));
  if (damage < Damage::kOverwrittenBytes) {
    const std::string sql = "PRAGMA journal_mode = OFF; " + statement(damage, columns, script);
    try {
      Database(path).script(sql.c_str());
    } catch (const DatabaseError&) {  // NOLINT(bugprone-empty-catch)
      // SQLite will not do that, or not to a file so damaged.
    }
    return;
  }
  const std::uint64_t place = script.number(3) % (file_size(path) + 1);
  if (damage == Damage::kCutOff) return resize_file(path, place);
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  file.seekp(static_cast<std::streamoff>(place)) << script.counted_bytes();
}

void read_session(const fs::path& path, std::size_t pick) {
  AnalysedSession session(path);
  for (const Event& event : session.events()) session.time_s(event.sample);
  const std::vector<ExperimentSummary>& experiments = session.summary().experiments;
  if (experiments.empty()) return;
  const int number = experiments[pick % experiments.size()].number;
  const std::unique_ptr<Analysis> analysis = session.analyse(number);
  write_results(*analysis);
  std::int64_t last = 0;
  session.for_each_sweep(number, false, [&](const Sweep& sweep) {
    session.time_s(sweep.first_sample);
    last = sweep.number;
  });
  session.sweep(last);
}

bool run(std::string_view input) {
  Script script(input);
  const char* session = script.one_of(kSessions);
  const fs::path path = write_scratch_file("s.prig", test::read_file(test::source_path(session)));
  const std::size_t pick = script.byte();
  while (!script.over()) do_damage(path, columns_of(session), script);
  return is_taken([&] { read_session(path, pick); });
}

// Each experiment of each session, with a cell that is moved by nothing.
Texts seeds() {
  Texts seeds;
  for (const auto& [session, experiments] : {std::pair<char, char>(0, 3), {1, 6}, {2, 3}}) {
    for (char pick = 0; pick < experiments; ++pick)
      seeds.push_back({session, pick, static_cast<char>(Damage::kShiftedValue), 1, 1, 0, 0, 0});
  }
  return seeds;
}

const bool kAdded = add_target({.name = "session", .run = run, .seeds = seeds, .most_bytes = 64});

}  // namespace
}  // namespace photorig::fuzz
