// The options that say how to read a recording or a spectrum, for every command that takes one.
#pragma once

#include <optional>

#include "host/cli/command.h"
#include "host/import/chosen_sweeps.h"
#include "host/import/spectrum.h"

namespace photorig {

// As a session is, and no recording or table.
bool is_database(const std::string& path);

const std::vector<Option>& sweep_options();
// What --baseline-ms says.
std::optional<std::pair<double, double>> baseline_s(const Arguments& arguments);
// The name of the first of them that was given.
std::optional<std::string> first_sweep_option(const Arguments& arguments);
enum class Channels { kOne, kAll };
std::unique_ptr<Recording> recording_from(ByteSource file, const Arguments& arguments,
                                          Channels wanted = Channels::kAll);
// Prints its warnings.
ChosenSweeps sweeps_from(ByteSource file, const Arguments& arguments);

inline const Option kSpectrumColumnOption = {
    "--column", "The spectrum's column, by header or counted from 1 (default: the processed one)"};
inline const Option kSpectrumQuantityOption = {
    "--quantity", "energy or quanta, where the spectrum's file does not say"};
// Reads the file that `flag` names, and prints its warnings.
Spectrum spectrum_from(const Arguments& arguments, const std::string& flag);

}  // namespace photorig
