#include "host/formats/export.h"

#include <fmt/format.h>

#include <csignal>

#include "host/methods/models/pigment/pigment_fit.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

std::vector<std::string> write_csv(AnalysedSession& session, const ExportRequest& request) {
  return export_csv(session, request.out, request.overwrite, request.single_sweeps,
                    request.continuous);
}

}  // namespace

const std::vector<ExportFormat>& export_formats() {
  static const std::vector<ExportFormat> formats = {
      {"csv", write_csv}, {"atf", export_atf}, {"mat", nullptr}, {"nwb", nullptr}};
  return formats;
}

void run_export(const ExportFormat& format, const ExportRequest& request) {
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size then shows as a failed write
  if (request.out.empty()) throw InputError("--out is empty");
  AnalysedSession session(request.session);
  if (!request.criteria.empty()) session.use_criteria(parse_criteria(request.criteria));
  if (request.raw) session.use_raw();
  // These may be why the export then fails.
  for (const std::string& warning : session.summary().warnings)
    fmt::print(stderr, "warning: {}\n", warning);
  const std::size_t told = session.summary().warnings.size();
  std::vector<std::string> warnings = format.write(session, request);
  // In a session that is being recorded, damage is found only as it is read.
  const auto found = std::span(session.summary().warnings).subspan(told);
  warnings.insert(warnings.end(), found.begin(), found.end());
  if (!session.summary().complete()) {
    warnings.push_back(fmt::format("the session is {}. The export has the sweeps that it holds",
                                   session.summary().state_text()));
  }
  for (const std::string& warning : warnings) fmt::print(stderr, "warning: {}\n", warning);
  fmt::print(stderr, "Exported to {}{}\n", request.out.string(),
             format.write == export_atf ? fmt::format(", with single sweeps and tables in {}/",
                                                      atf_folder(request.out).string())
                                        : "");
  if (!request.continuous) {
    std::fputs(
        "What lies between the sweeps, such as test flashes, is left out: --continuous adds it\n",
        stderr);
  }
}

}  // namespace photorig
