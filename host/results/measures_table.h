// The table `measures`: one row for each measure of an averaged response.
#pragma once

#include <string_view>

#include "host/results/table.h"

namespace photorig {

extern const TableSpec kMeasuresTable;
// With the column `cell` in front, as it leaves the program. An analysis does not know its cell.
extern const TableSpec kCellMeasuresTable;

void write_with_cell(TableWriter& writer, TableCell cell, std::span<const TableCell> measure);

namespace measure_name {
inline constexpr std::string_view kBaseline = "baseline";
inline constexpr std::string_view kPeak = "peak";
inline constexpr std::string_view kTimeToPeak = "time_to_peak";
inline constexpr std::string_view kLatency = "latency";
inline constexpr std::string_view kHalfWidth = "half_width";
inline constexpr std::string_view kArea = "area";
inline constexpr std::string_view kIntegrationTime = "integration_time";
inline constexpr std::string_view kAWave = "a_wave";
inline constexpr std::string_view kATime = "a_time";
inline constexpr std::string_view kBWave = "b_wave";
inline constexpr std::string_view kBTime = "b_time";
inline constexpr std::string_view kOpRms = "op_rms";
}  // namespace measure_name

// The note of a wave, and of its time, that the user has placed.
inline constexpr std::string_view kMovedNote = "its marker was moved";

}  // namespace photorig
