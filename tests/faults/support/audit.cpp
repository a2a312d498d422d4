#include "tests/faults/support/audit.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

#include "host/methods/analysed_session.h"
#include "host/session/opening.h"

namespace photorig::test {
namespace {

constexpr double kRateHz = 5000;
// A step of the 12-bit output is 1.2 mV and it dithers; a step of the input is 0.3 mV.
constexpr double kToleranceMv = 4;
// A bee's readings scatter by 0.015, and ramps this close together adapt it a little.
constexpr double kToleranceLog = 0.25;

struct Truth {
  std::int64_t samples;
  double (*mv)(double sample);
};

const std::map<std::string, Truth> kTruths = {
    {"pulse", {250, [](double sample) { return sample >= 50 && sample < 100 ? 3000.0 : 1000.0; }}},
    // Each sample holds the value of its interval's middle.
    {"sine",
     {1000,
      [](double sample) {
        return 1500 + 750 * std::sin(2 * std::numbers::pi * 5 * (sample + 0.5) / kRateHz);
      }}},
};

class Results final : public TableWriter {
 public:
  using Row = std::map<std::string, double>;

  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    Row row;
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (const auto* number = std::get_if<double>(&cells[i].value))
        row[table.columns[i]] = *number;
      if (const auto* count = std::get_if<std::int64_t>(&cells[i].value)) {
        row[table.columns[i]] = static_cast<double>(*count);
      }
    }
    if (table.name == "averages" && row.at("channel") == 0) average.push_back(row);
    if (table.name == "spectral_readings" && row.contains("log_sensitivity")) {
      readings[row.at("wavelength_nm")].push_back(row.at("log_sensitivity"));
    }
  }

  std::vector<Row> average;
  std::map<double, std::vector<double>> readings;
};

std::string audit_samples(const Sweep& sweep, const AnalysisSetup& setup, const Truth& truth) {
  if (sweep.samples != truth.samples) {
    return fmt::format("sweep {} is ok, but has {} samples\n", sweep.number, sweep.samples);
  }
  const ChannelScale& response = setup.apparatus.channel(kResponseChannel);
  for (std::size_t i = 0; i < sweep.codes.size() / sweep.channels; ++i) {
    const double mv = response.value(sweep.codes[i * sweep.channels]);
    if (const double true_mv = truth.mv(static_cast<double>(i));
        std::abs(mv - true_mv) > kToleranceMv) {
      return fmt::format("sweep {} is ok, but its sample {} is {:.0f} mV and not {:.0f}\n",
                         sweep.number, i, mv, true_mv);
    }
  }
  return {};
}

std::string audit_average(const Results& results, std::int64_t sound, const Truth& truth) {
  if (sound > 0 && std::ssize(results.average) < truth.samples) return "the average is missing\n";
  for (double sample = 0; const Results::Row& row : results.average) {
    if (row.at("n") != static_cast<double>(sound)) {
      return fmt::format("the average has {} sweeps, but {} are sound\n", row.at("n"), sound);
    }
    if (std::abs(row.at("mean") - truth.mv(sample)) > kToleranceMv) {
      return fmt::format("sample {} of the average is {:.0f} mV and not {:.0f}\n", sample,
                         row.at("mean"), truth.mv(sample));
    }
    ++sample;
  }
  return {};
}

std::string audit_readings(const Results& results, std::int64_t sound) {
  std::int64_t count = 0;
  for (const auto& [wavelength_nm, readings] : results.readings) {
    count += std::ssize(readings);
    if (const auto [low, high] = std::ranges::minmax(readings); high - low > kToleranceLog) {
      return fmt::format("the readings at {} nm run from {:.2f} to {:.2f}\n", wavelength_nm, low,
                         high);
    }
  }
  return count == sound ? "" : fmt::format("{} sound ramps gave {} readings\n", sound, count);
}

std::string audit_experiment(AnalysedSession& session, const ExperimentSummary& experiment,
                             std::map<std::int64_t, std::string>& stored) {
  const AnalysisSetup setup = session.setup(experiment.number);
  const auto truth = kTruths.find(experiment.protocol);
  std::string findings;
  std::int64_t sound = 0;
  session.for_each_sweep(experiment.number, true, [&](const Sweep& sweep) {
    stored[sweep.number] = sweep.status;
    if (sweep.status == "damaged") findings += fmt::format("sweep {} is damaged\n", sweep.number);
    if (!sweep.ok()) return;
    ++sound;
    if (truth != kTruths.end()) findings += audit_samples(sweep, setup, truth->second);
  });
  Results results;
  session.analyse(experiment.number)->write(results, {});
  return findings + (truth != kTruths.end() ? audit_average(results, sound, truth->second)
                                            : audit_readings(results, sound));
}

// Each query gives a row if two tables disagree.
constexpr std::array<std::pair<const char*, const char*>, 5> kContradictions = {
    {{"a block has no checksum",
      "SELECT first_sample, count FROM samples EXCEPT SELECT first_sample, count FROM checksums"},
     {"a segment has no outputs", "SELECT segment FROM segments EXCEPT SELECT segment FROM epochs"},
     {"an epoch lacks a course",
      "SELECT 1 FROM epochs e WHERE courses != (SELECT count(*) FROM courses WHERE segment = "
      "e.segment)"},
     {"an experiment has no cell",
      "SELECT experiment FROM experiments EXCEPT SELECT experiment FROM experiment_cells JOIN "
      "cells USING (cell)"},
     {"an experiment has no settings",
      "SELECT experiment FROM experiments EXCEPT SELECT experiment FROM settings"}}};

// Blocks of samples and gaps must follow each other without a hole or an overlap, and no gap may
// touch a sweep that counts.
std::string audit_stream(const std::filesystem::path& path) {
  const OpenedSession session = open_session(path);
  Database& database = *session.database;
  if (Rows row = database.query("PRAGMA quick_check"); row.next() && row.text(0) != "ok") {
    return fmt::format("the file is damaged: {}\n", row.text(0));
  }
  SampleIndex next = 0;
  for (Rows row = database.query("SELECT first_sample, count FROM samples UNION ALL "
                                 "SELECT first_sample, count FROM gaps ORDER BY 1");
       row.next(); next += row.integer(1)) {
    if (row.integer(0) == next) continue;
    return fmt::format("after sample {} the stream goes on at {}\n", next, row.integer(0));
  }
  for (const auto& [fault, sql] : kContradictions) {
    if (!session.lacks_end && database.query(sql).next()) return fmt::format("{}\n", fault);
  }
  Rows row = database.query(
      "SELECT sweep FROM sweeps s, gaps g WHERE status = 'ok' AND g.first_sample < s.first_sample "
      "+ s.samples AND s.first_sample < g.first_sample + g.count");
  return row.next() ? fmt::format("sweep {} is ok, but has a gap\n", row.integer(0)) : "";
}

}  // namespace

std::string known_pulses(std::int64_t repeats) {
  return fmt::format(
      "protocol = \"pulse\"\nmean_levels = 0.2\namplitudes = 0.4\nbefore_ms = 10\nwidth_ms = 10\n"
      "sweep_ms = 40\nadapt_s = 0.1\nrepeats = {}\n",
      repeats);
}

std::string known_sine(std::int64_t cycles) {
  return fmt::format(
      "protocol = \"sine\"\nmean_levels = 0.3\nmodulation = 0.5\nfrequencies_hz = 5\n"
      "adapt_s = 0.1\nsettle_s = 0.1\ncycles = {}\n",
      cycles);
}

std::string long_pulses() {
  std::string amplitudes;
  for (int i = 1; i <= 20; ++i) amplitudes += fmt::format("{:.2f},", 0.04 * i);
  return fmt::format(
      "protocol = \"pulse\"\nmean_levels = 0.1\namplitudes = [{}]\nbefore_ms = 10\nwidth_ms = "
      "10\nsweep_ms = 3990\n"
      "adapt_s = 0\nrepeats = 1\n",
      amplitudes);
}

std::string quick_scan(std::int64_t repeats) {
  return fmt::format(
      "protocol = \"spectral-scan\"\nwavelengths_nm = [460, 480]\ncriteria = 10\n"
      "interval_s = 0.8\nrepeats = {}\n",
      repeats);
}

std::string audit_session(const std::filesystem::path& path,
                          const std::map<std::int64_t, std::string>& reported) {
  std::string findings;
  std::map<std::int64_t, std::string> stored;
  try {
    AnalysedSession session(path);
    for (const ExperimentSummary& experiment : session.summary().experiments) {
      findings += audit_experiment(session, experiment, stored);
    }
    findings += audit_stream(path);
  } catch (const std::exception& error) {
    return fmt::format("the session cannot be read: {}\n", error.what());
  }
  for (const auto& [number, status] : reported) {
    if (stored[number] == status) continue;
    return findings + fmt::format("sweep {} was reported as {}, but is {} in the session\n", number,
                                  status, stored[number].empty() ? "not" : stored[number]);
  }
  return findings;
}

}  // namespace photorig::test
