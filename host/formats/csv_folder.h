// Tables in a folder, one CSV file each.
#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "host/formats/contents.h"
#include "host/formats/csv.h"
#include "host/formats/drafts.h"

namespace photorig {

class CsvFolder : public ExportWriter {
 public:
  CsvFolder(Drafts& drafts, std::filesystem::path folder)
      : drafts_(drafts), folder_(std::move(folder)) {}

  void begin_table(const TableSpec& table) override { file_of(table); }
  void write(const TableSpec& table, std::span<const TableCell> cells) override;
  // Comes before any average.
  void begin_stimulus(const Apparatus& apparatus);
  // Its stimulus goes in stimulus.csv.
  void write_average(const Traces& average) override;
  // A file for each signal, with the time and then one column a sweep.
  void write_sweeps(const Traces& sweeps) override;
  // A file for each part, with the time and then one column a channel.
  void write_continuous(const ContinuousPiece& piece) override;
  // Lists the tables in one more, by which a later export knows what it replaces.
  void list_tables();
  // Comes before the drafts are published.
  void flush();

 private:
  CsvFile& file_of(const TableSpec& table);

  Drafts& drafts_;
  std::filesystem::path folder_;
  std::map<std::string, CsvFile> files_;
  TableSpec stimulus_;
  Draft* part_draft_ = nullptr;
  std::unique_ptr<CsvFile> part_file_;
};

// The names of an earlier export's tables and traces in a folder, as shell patterns.
std::vector<std::string> exported_names(const std::filesystem::path& folder,
                                        const std::string& traces_ending);

}  // namespace photorig
