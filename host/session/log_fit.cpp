#include "host/session/log_fit.h"

#include <fmt/format.h>

#include <cstdlib>

#include "host/session/salvage.h"
#include "host/session/schema.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

// What a file, or a file under a log, says of itself. Empty if it cannot be read.
struct Claim {
  std::string session;
  std::optional<std::int64_t> log_number;  // which the first release did not write
  bool closed = false;
};

Claim claim_of(const HeldFile& file, LoggedPages pages) try {
  pages.file_pages = std::max(pages.file_pages, file->size_bytes() / pages.page_bytes);
  const std::unique_ptr<Database> database = open_snapshot(file, std::move(pages));
  check_session_tables(*database, {});
  std::map<std::string, std::string> meta = read_meta(*database);
  Claim claim{
      meta["created_utc"] + " " + meta["process"], {}, meta["state"] != run_state::kRunning};
  if (meta.contains(kLogNumberKey)) {
    claim.log_number = std::strtoll(meta[kLogNumberKey].c_str(), nullptr, 10);
  }
  return claim;
} catch (const DatabaseError&) {
  return {};
} catch (const InputError&) {
  return {.session = "none"};
}

// Rows are only ever added, so the last ones of the file must be there under the log too.
LogFit fit_of_last_rows(Database& alone, Database& continued) {
  constexpr std::array kLasting = {std::pair("samples", "codes"),   std::pair("events", "utc"),
                                   std::pair("marks", "ticks"),     std::pair("segments", "level"),
                                   std::pair("sweeps", "samples"),  std::pair("gaps", "count"),
                                   std::pair("experiments", "name")};
  for (const auto& [table, column] : kLasting) {
    const std::string select = fmt::format("SELECT rowid, {} FROM {} ", column, table);
    Rows last = alone.query((select + "ORDER BY 1 DESC LIMIT 1").c_str());
    if (!last.next()) continue;
    Rows same = continued.query((select + "WHERE rowid = ?").c_str(), last.integer(0));
    if (!same.next()) return LogFit::kOlder;
    if (same.text(1) != last.text(1)) return LogFit::kForeign;
  }
  return LogFit::kFits;
}

LogFit fit_of_contents(const HeldFile& file, const LoggedPages& log, bool is_known) try {
  const std::unique_ptr<Database> continued = open_snapshot(file, log);
  check_session_tables(*continued, {});
  if (!is_of_one_moment(*continued)) return LogFit::kUnfit;
  const std::unique_ptr<Database> alone = open_all_pages(file);
  try {
    const LogFit fit = fit_of_last_rows(*alone, *continued);
    // After a power cut in a fold, the file alone may hold anything where the log has the truth.
    return fit == LogFit::kForeign && is_known                  ? LogFit::kFits
           : fit == LogFit::kOlder && !is_of_one_moment(*alone) ? LogFit::kFits
                                                                : fit;
  } catch (const DatabaseError&) {
    return LogFit::kFits;
  }
} catch (const DatabaseError&) {
  return LogFit::kUnfit;
}

}  // namespace

LogFit fit_of(const HeldFile& file, const LoggedPages& log) {
  if (log.file_pages == 0) return LogFit::kMissing;
  const FileHeader header = read_file_header(*file);
  if (log.page_bytes != header.page_bytes) return LogFit::kForeign;
  const Claim alone = claim_of(file, {.page_bytes = header.page_bytes});
  const Claim logged = claim_of(file, log);
  const bool both_read = !alone.session.empty() && !logged.session.empty();
  if (logged.session == "none" || (both_read && alone.session != logged.session)) {
    return LogFit::kForeign;
  }
  // A session never shrinks, and is never opened again.
  const std::int64_t file_pages = file->size_bytes() / header.page_bytes;
  if (!header.keeps_log || log.file_pages < file_pages) return LogFit::kOlder;
  if (both_read && alone.closed && !logged.closed) return LogFit::kOlder;
  const bool numbered = alone.log_number && logged.log_number;
  if (numbered) {
    if (logged.log_number < alone.log_number) return LogFit::kOlder;
    const std::int64_t first = claim_of(file, read_log(log.log, 1)).log_number.value_or(0);
    if (first > 0 && first - 1 > *alone.log_number) return LogFit::kLater;
  }
  const auto added =
      std::distance(log.offsets.upper_bound(file_pages), log.offsets.upper_bound(log.file_pages));
  if (file_pages + added < log.file_pages) return LogFit::kLater;
  // The page of `meta` is the second. A log that lacks it does not say whose it is.
  return fit_of_contents(file, log, log.offsets.contains(2));
}

std::unique_ptr<Database> open_all_pages(const HeldFile& file) {
  const std::int64_t page_bytes = read_file_header(*file).page_bytes;
  return open_snapshot(file,
                       {.page_bytes = page_bytes, .file_pages = file->size_bytes() / page_bytes});
}

}  // namespace photorig
