// What a check found in an experiment's data: one row of quality.csv.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace photorig {

namespace quality_check {
inline constexpr std::string_view kHum = "hum";
inline constexpr std::string_view kDrift = "drift";
inline constexpr std::string_view kRunDown = "run_down";
inline constexpr std::string_view kSpikes = "spikes";
inline constexpr std::string_view kPickUp = "pick_up";
inline constexpr std::string_view kCutShort = "cut_short";
inline constexpr std::string_view kNotRecovered = "not_recovered";
inline constexpr std::string_view kNonlinear = "nonlinear";
inline constexpr std::string_view kPhaseTurn = "phase_turn";
inline constexpr std::string_view kPolarity = "polarity";
}  // namespace quality_check

struct Finding {
  // What is absent, or counted in the result's error, is kOk.
  enum class Verdict { kOk, kCorrected, kWarning };

  std::string_view check;        // of quality_check
  std::optional<int> condition;  // none for a whole experiment
  std::optional<double> value;   // none if it could not be measured
  std::string unit;
  Verdict verdict = Verdict::kOk;
  // A warning names the cause and what to do, and must make sense without the other fields.
  std::string text;

  bool warns() const { return verdict == Verdict::kWarning; }
  std::string_view verdict_name() const {
    return warns() ? "warning" : verdict == Verdict::kCorrected ? "corrected" : "ok";
  }
  // As the user hears it.
  std::string spoken() const { return std::string(check) + ": " + text; }
};

}  // namespace photorig
