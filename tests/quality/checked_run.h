// Runs an experiment on a preset cell with some flaw, and knows that cell's closed form.
#pragma once

#include <complex>
#include <numbers>

#include "tests/support/catch.h"
#include "tests/support/closed_forms.h"
#include "tests/support/lab.h"

namespace photorig::test {

inline const CascadeCell kBee{8, 8, 0.0026, 100, 800};

// The preset's cascade, and its lead network.
inline CascadeCell::Transfer limulus_transfer(double level, double frequency_hz) {
  const CascadeCell::Transfer cascade =
      CascadeCell{10, 9, 0.034, 130, 2200}.transfer(level, frequency_hz);
  const std::complex<double> s(0, 2 * std::numbers::pi * frequency_hz);
  const std::complex<double> lead = 0.6 * (1.0 + 6.0 * s) / (1.0 + 3.6 * s);
  return {cascade.gain * std::abs(lead),
          cascade.phase_deg + std::arg(lead) * 180 / std::numbers::pi};
}

struct CheckedRun {
  // `cell` goes in [simulation.cell].
  CheckedRun(const std::string& experiment, const std::string& preset, const std::string& cell = "",
             int seed = 1)
      : said(lab.run(lab.write("e.toml", experiment),
                     lab.write("rig.toml", "[simulation]\npreset = '" + preset +
                                               "'\n[simulation.cell]\n" + cell),
                     {"--seed", std::to_string(seed)})
                 .err) {}

  Csv bode() const { return lab.table("bode"); }
  Csv findings(const std::string& check) const {
    return rows_where(lab.table("quality"), "check", check);
  }
  bool has(const std::string& check, const std::string& verdict) const {
    return !rows_where(findings(check), "verdict", verdict).empty();
  }
  // In quality.csv, and aloud.
  bool warns(const std::string& check) const {
    return has(check, "warning") && said.find("warning: " + check + ": ") != std::string::npos;
  }
  Csv average(const std::string& name = "s") const {
    return rows_where(rows_where(lab.table("averages", name), "channel", "0"), "condition", "1");
  }

  Lab lab;
  std::string said;
};

// By how many of its standard errors.
inline double miss(const CsvRow& row, double gain) {
  return std::abs(row.number("gain") - gain) / row.number("gain_se");
}

}  // namespace photorig::test
