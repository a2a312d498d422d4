// Exports of a session, one format a file. Each throws InputError rather than overwrite without
// leave, and returns the warnings that the user should hear.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "host/methods/analysed_session.h"
#include "host/methods/fit.h"

namespace photorig {

struct ExportRequest {
  std::filesystem::path session;
  std::filesystem::path out;
  std::string criteria;  // as in "4,8"; empty for those of the experiment
  bool overwrite = false;
  bool single_sweeps = false;  // in CSV; the other formats always have them
  bool continuous = false;
  bool raw = false;  // without corrections for hum, drift and the like
};

struct ExportFormat {
  std::string name;
  // None for those that the program photorig-export writes.
  std::vector<std::string> (*write)(AnalysedSession& session, const ExportRequest& request);
};

const std::vector<ExportFormat>& export_formats();

// Opens the session, writes it, and tells the user on standard error.
void run_export(const ExportFormat& format, const ExportRequest& request);

std::vector<std::string> export_csv(AnalysedSession& session, const std::filesystem::path& folder,
                                    bool overwrite, bool single_sweeps = false,
                                    bool continuous = false);
void export_fit_csv(const std::string& kind, const FitResult& result,
                    const std::filesystem::path& folder, bool overwrite);

std::vector<std::string> export_atf(AnalysedSession& session, const ExportRequest& request);
// Beside the file, for all that one ATF file cannot hold.
std::filesystem::path atf_folder(const std::filesystem::path& file);

std::vector<std::string> export_mat(AnalysedSession& session, const ExportRequest& request);
std::vector<std::string> export_nwb(AnalysedSession& session, const ExportRequest& request);

}  // namespace photorig
