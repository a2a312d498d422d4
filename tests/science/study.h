// Studies of the estimators on many seeded cells, on benches as untidy as `disturbances` makes
// them. `./dev bench science` runs them in full, and the tests with a few cells.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "host/methods/fit.h"

namespace photorig::test {

enum class Untidiness : std::uint8_t { kNone, kTypical, kHard };

struct StudiedCell {
  std::uint64_t seed = 1;  // counts from 1
  Untidiness untidiness = Untidiness::kNone;

  // The value of `[simulation] disturbances`.
  std::string disturbances() const;
  // For made-up data: 0, 1 or 3 times the typical disturbances.
  double scale() const;
};

// What one study found under one untidiness.
class Findings {
 public:
  struct Result {
    double error = 0;  // estimate less truth, and like the others a share of it if `relative`
    double se = 0;
    double half_interval = 0;
    bool warned = false;
  };
  struct Tally {
    std::vector<Result> results;
    bool relative = true;
  };

  // Whether the user was warned in the run or fit whose estimates come next. Each calls it once.
  void run(bool warned);
  // The program gave a message in place of a number. This counts as a run with a warning.
  void refusal();
  // With `relative`, bias and spread are given as shares of the truth.
  void estimate(const std::string& name, double value, double se, double half_interval,
                double truth, bool relative = true);
  void estimate(const std::string& name, const Estimate& given, double truth, bool relative = true);
  // Any other figure of one cell, such as cell time, or 1 for "n was right".
  void figure(const std::string& name, double value);

  std::map<std::string, Tally> tallies;
  std::map<std::string, std::vector<double>> figures;
  int runs = 0;
  int warnings = 0;
  int refusals = 0;

 private:
  bool warned_ = false;
};

enum class CellKind : std::uint8_t {
  kSound,
  // They break the fitted model. Their results may be off, but not silently.
  kBroken,
  // The study only compares figures, such as cell time. It is not run under `hard`.
  kCompared,
};

struct Study {
  std::string name;
  int cells = 200;  // under `typical`; half as many under `none` and `hard`
  int cells_in_tests = 10;
  // Makes one cell and measures it. An InputError counts as a refusal.
  std::function<void(const StudiedCell&, Findings&)> measure;
  CellKind kind = CellKind::kSound;
};

std::vector<Study>& studies();

// `const AddStudy kLead({"lead", 200, 20, measure_lead});` in any file of this folder.
struct AddStudy {
  explicit AddStudy(Study study);
};

}  // namespace photorig::test
