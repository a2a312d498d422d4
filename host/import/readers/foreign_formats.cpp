#include "host/import/readers/foreign_formats.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>

namespace photorig {
namespace {

using namespace std::string_view_literals;

struct Foreign {
  std::string_view what;
  std::string_view way_out;
};

constexpr std::string_view kByScript =
    "Load it in Python or MATLAB, and save it as CSV, with time_s first and a column for each "
    "sweep";
constexpr std::string_view kAsCsv = "Save the sheet as CSV";
constexpr std::string_view kUnpack = "Unpack it, and give the file inside";
constexpr std::string_view kOctaveWayOut = "Load it in Octave, and save it again with save -v7";
constexpr std::string_view kIgorWayOut =
    "In Igor, save the waves as delimited text, after a wave of their times called time_s";

constexpr Foreign kIgorWave = {"an Igor binary wave (.ibw)", kIgorWayOut};
constexpr Foreign kIgorExperiment = {"an Igor experiment (.pxp)", kIgorWayOut};
constexpr Foreign kSpike2 = {"a Spike2 data file (.smr or .smrx)",
                             "In Spike2, use File > Export As, and choose text"};
constexpr Foreign kHeka = {"a HEKA Patchmaster or Pulse file (.dat)",
                           "In Patchmaster, export the sweeps as ASCII, with their time"};
constexpr Foreign kLabChart = {"a LabChart data file (.adicht or .adibin)",
                               "In LabChart, export it as a text file, with the block header"};
constexpr Foreign kAxoGraph = {"an AxoGraph file", "In AxoGraph, export it as text"};
constexpr Foreign kWinEdr = {"a WinEDR file", "In WinEDR, export it as an Axon or WCP file"};
constexpr Foreign kNwb = {
    "an NWB file",
    "Load it with PyNWB, and save it as CSV, with time_s first and a column for each sweep"};
constexpr Foreign kHdf5 = {"an HDF5 file, as NWB files are", kByScript};
constexpr Foreign kExcel = {"an Excel workbook", kAsCsv};
constexpr Foreign kNumPy = {"a NumPy file (.npy or .npz)",
                            "Save time_s and the sweeps with scipy.io.savemat"};
constexpr Foreign kPicture = {"a picture or a PDF document",
                              "Give the file that it was drawn from"};

struct Signature {
  std::size_t at;
  std::string_view bytes;
  Foreign format;
  std::string_view further = {};  // and somewhere among the first bytes
  bool is_text = false;
};

// The first that fits counts.
constexpr Signature kSignatures[] = {
    {68,
     "PRIG",
     {"a photorig session", "`photorig export` gives its sweeps and averages"},
     "SQLite format 3"},
    {0, "SQLite format 3", {"a database, but no photorig session", "Export its table as CSV"}},
    {0, "\x89HDF\r\n", kNwb, "nwb"},
    {0, "\x89HDF\r\n", kHdf5},
    {512, "\x89HDF\r\n", kHdf5},
    {2, "(C) CED 87", kSpike2},
    {0, "S64", kSpike2},
    {0, "CEDFILE", {"a CED Signal file (.cfs)", kByScript}},
    {0, "DAT1", kHeka},
    {0, "DAT2", kHeka},
    {0, "DATA\0"sv, kHeka},
    {0, "Tree", kHeka},
    {0, "eerT", kHeka},
    {0, "A\0D\0I\0n\0s\0t\0r\0u\0m\0e\0n\0t\0s\0"sv, kLabChart, "\0\0\0\0"sv},
    {0, "CFWB", kLabChart},
    {0, "AxGr", kAxoGraph},
    {0, "axgx", kAxoGraph},
    {0, "VER=", kWinEdr, "\nNP="},
    {0, "\x93NUMPY", kNumPy},
    {0, "PK\3\4", kExcel, "xl/"},
    {0, "PK\3\4", {"an OpenDocument spreadsheet", kAsCsv}, "opendocument.spreadsheet"},
    {0, "PK\3\4", {"an Office file, such as an Excel workbook", kAsCsv}, "[Content_Types].xml"},
    {0, "PK\3\4", kNumPy, ".npy"},
    {0, "PK\3\4", {"a zip archive", kUnpack}},
    {0, "\xD0\xCF\x11\xE0", {"an Office file, such as an old Excel workbook (.xls)", kAsCsv}},
    {0,
     "\x1F\x8B\x08",
     {"compressed with gzip", "Unpack it. If it is a data file of R, write a CSV file from there"}},
    {0, "BZh", {"compressed with bzip2", kUnpack}, "1AY&SY"},
    {0,
     "\xFD"
     "7zXZ",
     {"compressed with xz", kUnpack}},
    {0, "7z\xBC\xAF", {"a 7-Zip archive", kUnpack}},
    {257, "ustar", {"a tar archive", kUnpack}},
    {0, "TDSm", {"a LabVIEW TDMS file", kByScript}},
    {0, "PLEX", {"a Plexon file", kByScript}},
    {0, "NEX1", {"a NeuroExplorer file", kByScript}},
    {0, "NEURAL", {"a Blackrock file", kByScript}},
    {0, "\x02\x27\x91\xC6", {"an Intan file", kByScript}},
    {0, "######## Neuralynx", {"a Neuralynx file", kByScript}},
    {0, "0       ", {"an EDF file", kByScript}},
    {8, "WAVEfmt", {"a sound file (.wav)", kByScript}},
    {0, "PAR1", {"a Parquet table", kByScript}},
    {0, "\x80\x04\x95", {"a Python pickle", kByScript}},
    {0, "\x80\x05\x95", {"a Python pickle", kByScript}},
    {0, "\x89PNG", kPicture},
    {0, "\xFF\xD8\xFF", kPicture},
    {0, "II*\0"sv, kPicture},
    {0, "%PDF-", kPicture, {}, true},
    {0, "Octave-1-", {"in Octave's own binary format", kOctaveWayOut}},
    {0, "# Created by Octave", {"in Octave's own text format", kOctaveWayOut}, "\n# name:", true},
    {0, "IGOR", {"an Igor text file (.itx)", kIgorWayOut}, "WAVES", true}};

// For those whose first bytes are not what we know.
constexpr std::pair<std::string_view, Foreign> kEndings[] = {
    {".ibw", kIgorWave},  {".pxp", kIgorExperiment}, {".smr", kSpike2},
    {".smrx", kSpike2},   {".adicht", kLabChart},    {".adidat", kLabChart},
    {".axgd", kAxoGraph}, {".axgx", kAxoGraph},      {".edr", kWinEdr},
    {".nwb", kNwb}};

std::uint32_t number_at(std::string_view bytes, std::size_t at, std::size_t size, bool big_endian) {
  std::uint32_t number = 0;
  for (std::size_t i = 0; i < size; ++i)
    number = number << 8 | static_cast<unsigned char>(bytes[at + (big_endian ? i : size - 1 - i)]);
  return number;
}

// There is no signature, but a version, and a checksum that brings the header's words to 0.
bool is_igor_wave(std::string_view start, bool big_endian) {
  if (start.size() < 2) return false;
  const std::uint32_t version = number_at(start, 0, 2, big_endian);
  const std::size_t bytes = version == 5 ? 384 : version == 3 ? 146 : version == 2 ? 142 : 0;
  if (bytes == 0 || start.size() < bytes) return false;
  std::uint32_t sum = 0;
  for (std::size_t at = 0; at < bytes; at += 2) sum += number_at(start, at, 2, big_endian);
  return sum % 0x10000 == 0;
}

// Records of a small type, a version and a length follow one another up to the file's very end.
bool is_igor_experiment(const ByteSource& file, bool big_endian) {
  constexpr int kEnough = 8;
  int records = 0;
  std::uint64_t at = 0;
  for (; records < kEnough && at + 8 <= file.size(); ++records) {
    const std::string heading = file.read(at, 8);
    const std::uint32_t type = number_at(heading, 0, 2, big_endian) & 0x7FFF;
    if (type > 127 || heading == std::string(8, '\0')) return false;
    at += 8 + std::uint64_t{number_at(heading, 4, 4, big_endian)};
  }
  return records > 1 && (at == file.size() || (records == kEnough && at < file.size()));
}

// EDF's header is letters and blanks alone, with no line end.
bool is_binary(std::string_view start) {
  return std::ranges::any_of(start, [](unsigned char byte) { return byte < '\t'; }) ||
         (start.size() >= 256 && start.find_first_of("\r\n") == start.npos);
}

}  // namespace

void refuse_foreign_format(const ByteSource& file) {
  const std::string bytes = file.start(8192);
  const std::string_view start = bytes;
  const auto refuse = [&](const Foreign& format, std::string_view how = "this is") {
    file.refuse(fmt::format("{} {}, which is not read here. {}", how, format.what, format.way_out));
  };
  const bool binary = is_binary(start);
  for (const Signature& each : kSignatures) {
    if ((binary || each.is_text) && start.size() > each.at &&
        start.substr(each.at).starts_with(each.bytes) && start.find(each.further) != start.npos) {
      refuse(each.format);
    }
  }
  if (!binary) return;
  for (const bool big_endian : {false, true}) {
    if (is_igor_wave(start, big_endian)) refuse(kIgorWave);
    // Wide text has no four zeros in a row.
    if (start.find("\0\0\0\0"sv) != start.npos && is_igor_experiment(file, big_endian))
      refuse(kIgorExperiment);
  }
  const std::string name = lower_case(file.name());
  for (const auto& [ending, format] : kEndings) {
    if (name.ends_with(ending)) refuse(format, "this is not text, and by its name it is");
  }
  // No table starts like this, in any encoding, and a large file need not be read to say so.
  if (start.substr(0, 4096).find(std::string(8, '\0')) != start.npos) refuse_as_no_text(file);
}

void refuse_as_no_text(const ByteSource& file) {
  file.refuse(
      "this is not a text file, nor a sound ABF, WinWCP or MAT file. Export it as text from the "
      "program that made it");
}

}  // namespace photorig
