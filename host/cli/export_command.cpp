#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "host/cli/command.h"
#include "host/engine/child_process.h"
#include "host/formats/export.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

std::string format_names() {
  std::vector<std::string> names;
  for (const ExportFormat& format : export_formats()) names.push_back(format.name);
  return fmt::format("{}", fmt::join(names, ", "));
}

// Any other ending is part of a folder's name, as in cell1.left or 2026.03.14.
constexpr std::string_view kOtherFormats =
    " 7z abf adicht arrow asc axgd axgr axgt axgx bdf bin bz2 cfs dat db doc docx edf edr eps "
    "feather"
    " fig gz h5 hdf hdf5 htm html ibw itx jpeg jpg json m mcd md nc nex nex5 nix npy npz ods "
    "parquet"
    " pdf pickle pkl plx png prig prism pxp pxt pzfx rar raw rda rdata rds sav smr smrx sqlite svg "
    "tar"
    " tdms tgz tif tiff toml tsv txt wav wcp xls xlsb xlsm xlsx xml xz yaml yml zarr zip ";

const ExportFormat& chosen_format(const Arguments& arguments) {
  const auto named = [](const std::string& name) {
    return std::ranges::find(export_formats(), name, &ExportFormat::name);
  };
  if (!arguments.has("--format")) {
    const std::filesystem::path out = arguments.text("--out");
    const std::string ending =
        out.has_extension() ? lower_case(out.extension().string().substr(1)) : "";
    if (const auto format = named(ending); format != export_formats().end()) return *format;
    std::error_code ignored;
    if (kOtherFormats.find(" " + ending + " ") == kOtherFormats.npos || is_directory(out, ignored))
      return export_formats().front();
    throw InputError(
        fmt::format("{}: photorig writes no .{} files. The formats are: {}. For a folder of CSV "
                    "tables by this name, add --format csv",
                    out.string(), ending, format_names()));
  }
  const auto format = named(lower_case(arguments.text("--format")));
  if (format != export_formats().end()) return *format;
  throw InputError(fmt::format("--format cannot be {}. The formats are: {}",
                               arguments.text("--format"), format_names()));
}

[[noreturn]] void hand_over(const ExportFormat& format, const ExportRequest& request) {
  const std::filesystem::path program = sibling_program("photorig-export");
  std::vector<const char*> words = {program.c_str(), format.name.c_str(), request.session.c_str(),
                                    request.out.c_str(), request.criteria.c_str()};
  if (request.overwrite) words.push_back("--force");
  if (request.continuous) words.push_back("--continuous");
  if (request.raw) words.push_back("--raw");
  words.push_back(nullptr);
  execv(program.c_str(), const_cast<char* const*>(words.data()));
  throw std::system_error(errno, std::generic_category(), "cannot start " + program.string());
}

int export_session(const Arguments& arguments) {
  const ExportFormat& format = chosen_format(arguments);
  const ExportRequest request{.session = arguments.text("SESSION"),
                              .out = arguments.text("--out"),
                              .criteria = arguments.text("--criteria"),
                              .overwrite = arguments.has("--force"),
                              .single_sweeps = arguments.has("--sweeps"),
                              .continuous = arguments.has("--continuous"),
                              .raw = arguments.has("--raw")};
  if (format.write == nullptr) hand_over(format, request);
  run_export(format, request);
  return kExitDone;
}

}  // namespace

Command export_command() {
  return {"export",
          "Write a session's averages, sweeps and results for other programs",
          "The results are computed afresh from the raw samples, by the code that ran online.\n"
          "ATF, MAT and NWB always hold the single sweeps; CSV does with --sweeps.\n\n"
          "Examples:\n  photorig export cell1.prig --format csv --out cell1\n"
          "  photorig export cell1.prig --format nwb --out cell1.nwb",
          {kSessionOption,
           {"--format", "One of: " + format_names() + ". Default: the ending of --out, or csv"},
           {"--out", "The file or, for csv, the folder", Option::Kind::kValue, true},
           {"--sweeps", "For csv: also write every single sweep", Option::Kind::kFlag},
           {"--continuous", "Also write the whole recording, with all that lies between the sweeps",
            Option::Kind::kFlag},
           {"--raw", "Leave hum, drift, run-down and spikes in the results", Option::Kind::kFlag},
           {"--criteria", "Read the spectral scans at these criteria, as in 4,8"},
           {"--force", "Overwrite an earlier export", Option::Kind::kFlag}},
          export_session};
}

}  // namespace photorig
