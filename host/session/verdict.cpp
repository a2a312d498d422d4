#include "host/session/verdict.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "host/recording/sweep.h"
#include "host/session/amendment.h"
#include "host/session/schema.h"
#include "host/session/session_reader.h"
#include "protocols/errors.h"

namespace photorig {

std::vector<Event> judge_sweeps(Database& database, std::span<const std::int64_t> sweeps,
                                bool keep) {
  std::map<std::int64_t, Event> changes;
  for (const std::int64_t number : sweeps) {
    Rows row = database.query(
        "SELECT status, experiment, first_sample + samples FROM sweeps WHERE sweep = ?", number);
    if (!row.next()) throw InputError(fmt::format("there is no sweep {}", number));
    const Sweep sweep{.status = row.text(0)};
    if (sweep.ok() == keep) continue;
    if (!sweep.whole()) {
      throw InputError(fmt::format("sweep {} is not all there ({}), and cannot be restored", number,
                                   sweep.status));
    }
    changes[number] = {.kind = keep ? "restored" : "rejected",
                       .text = fmt::format("sweep {}, which was {}", number, sweep.status),
                       .experiment = static_cast<int>(row.integer(1)),
                       .sample = row.integer(2),
                       .utc = utc_now()};
  }
  std::vector<Event> events;
  for (const auto& [number, event] : changes) {
    database.execute("UPDATE sweeps SET status = ? WHERE sweep = ?",
                     keep ? sweep_status::kOk : sweep_status::kRejected, number);
    insert_event(database, event);
    events.push_back(event);
  }
  return events;
}

std::vector<std::string> judge_sweeps(const std::filesystem::path& session,
                                      std::span<const std::int64_t> sweeps, bool keep) {
  const std::vector<std::int64_t> damaged =
      keep ? SessionReader(session).summary().damaged_sweeps : std::vector<std::int64_t>();
  if (const auto found = std::ranges::find_first_of(sweeps, damaged); found != sweeps.end()) {
    throw InputError(
        fmt::format("{}: sweep {} is damaged, and cannot be restored", session.string(), *found));
  }
  const auto judge = [&](Database& draft) {
    try {
      return !judge_sweeps(draft, sweeps, keep).empty();
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", session.string(), error.what()));
    }
  };
  return amend_session(session, judge).warnings;
}

}  // namespace photorig
