// A session, or one fit, as a folder of CSV tables.
#include <fmt/format.h>

#include "host/formats/csv_folder.h"
#include "host/formats/export.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kPieceSamples = 50'000;

void make_folder(const fs::path& folder) {
  std::error_code error;
  if (create_directories(folder, error); error) {
    throw InputError(
        fmt::format("{}: cannot make the folder: {}", folder.string(), error.message()));
  }
}

}  // namespace

std::vector<std::string> export_csv(AnalysedSession& session, const fs::path& folder,
                                    bool overwrite, bool single_sweeps, bool continuous) {
  make_folder(folder);
  Drafts drafts(overwrite);
  CsvFolder tables(drafts, folder);
  tables.begin_table(kAveragesTable);
  tables.begin_stimulus(session.apparatus(session.stream_at(0).rate_hz));
  drafts.supersede(folder, exported_names(folder, "csv"));
  std::vector<std::string> warnings = write_contents(session, tables,
                                                     {.single_sweeps = single_sweeps,
                                                      .averages_as_rows = true,
                                                      .continuous = continuous,
                                                      .piece_samples = kPieceSamples});
  tables.list_tables();
  tables.flush();
  drafts.publish();
  return warnings;
}

void export_fit_csv(const std::string& kind, const FitResult& result, const fs::path& folder,
                    bool overwrite) {
  make_folder(folder);
  Drafts drafts(overwrite);
  CsvFolder tables(drafts, folder);
  write_fit(tables, {}, kind, result, "fit_");
  tables.flush();
  drafts.publish();
}

}  // namespace photorig
