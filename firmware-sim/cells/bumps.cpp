// A ventral photoreceptor under voltage clamp: Poisson bumps with exponentially spread heights.
//
// Grzywacz et al. measured the bumps' rate and mean height, and gave no mechanism. Here absorbed
// light runs down a chain of stages. One stage starts bumps and a later one enlarges them, and
// recent light speeds the chain and wastes photons. The constants are set to meet their Table I.
#include <algorithm>
#include <cmath>
#include <vector>

#include "firmware-sim/cells/cell.h"

namespace photorig::sim {
namespace {

constexpr std::size_t kStartingStage = 13;
constexpr std::size_t kEnlargingStage = 16;
// Of recently absorbed photons: how many double the chain's speed, and how many waste every other.
constexpr double kSpeedingPhotons = 57.6;
constexpr double kWastingPhotons = 75.5;
constexpr double kLongestStepS = 5e-4;

// A lone bump's likeliest.
double latency_ms(const Settings& settings) {
  constexpr const char* kKey = "simulation.cell.latency_ms";
  const double latency = settings.optional_number(kKey).value_or(286);
  if (latency < 10) {
    settings.refuse({kKey}, "simulation.cell.latency_ms must be at least 10 for bumps");
  }
  return latency;
}

// Equal first-order stages, advanced exactly.
class Chain {
 public:
  explicit Chain(std::size_t stages) : contents_(stages), shares_(stages) {}

  bool empty() const { return empty_; }
  double operator[](std::size_t stage) const { return contents_[stage]; }

  void add(double amount) {
    contents_[0] += amount;
    empty_ = empty_ && amount == 0;
  }

  // `span` is in time constants. The number of stages that anything moves on is Poisson.
  void advance(double span) {
    if (empty_) return;
    std::size_t reach = 1;
    shares_[0] = std::exp(-span);
    for (; reach < shares_.size() && (span > 1 || shares_[reach - 1] > 1e-9); ++reach) {
      shares_[reach] = shares_[reach - 1] * span / static_cast<double>(reach);
    }
    for (std::size_t i = contents_.size(); i-- > 0;) {
      double content = 0;
      for (std::size_t j = 0; j < std::min(reach, i + 1); ++j) {
        content += shares_[j] * contents_[i - j];
      }
      contents_[i] = content;
    }
    empty_ = std::ranges::max(contents_) < 1e-9;
    if (empty_) std::ranges::fill(contents_, 0);
  }

 private:
  std::vector<double> contents_;
  std::vector<double> shares_;
  bool empty_ = true;
};

class Bumps final : public Cell {
 public:
  Bumps(const Settings& settings, std::uint64_t seed)
      : photons_per_s_(settings.number("simulation.cell.bumps_per_s")),
        dark_bumps_per_s_(settings.number("simulation.cell.dark_bumps_per_s")),
        order_(static_cast<std::size_t>(settings.integer("simulation.cell.bump_n"))),
        tau_s_(settings.number("simulation.cell.bump_tau_ms") / 1000),
        height_na_(settings.number("simulation.cell.bump_height_na")),
        enlargement_na_(settings.number("simulation.cell.enlargement_na")),
        stage_s_(latency_ms(settings) / 1000 / kStartingStage),
        memory_s_(settings.number("simulation.cell.memory_s")),
        holding_na_(settings.number("simulation.cell.holding_na")),
        noise_(seed, 1),
        current_(order_ + 1) {
    // The last stage answers with t^n exp(-t) / n!, and a bump's height is the integral of its
    // square over its own integral.
    for (std::size_t i = 1; i <= order_; ++i) {
      content_per_height_ /= 1 - 0.5 / static_cast<double>(i);
    }
  }

  void advance(double level, double interval_s) override {
    const bool idle = level == 0 && latent_.empty();
    const int steps = idle ? 1 : static_cast<int>(std::ceil(interval_s / kLongestStepS));
    for (int i = 0; i < steps; ++i) step(level, interval_s / steps);
  }

  // The light's current is inward, and so negative.
  double response() const override { return holding_na_ - current_[order_]; }

 private:
  void step(double level, double interval_s) {
    const double arriving = photons_per_s_ * level * interval_s;
    const auto efficiency = [](double recent) {
      return 1 / (1 + recent * recent / (kWastingPhotons * kWastingPhotons));
    };
    const double absorbed =
        arriving * efficiency(recent_photons_ + arriving * efficiency(recent_photons_) / 2);
    recent_photons_ = recent_photons_ * std::exp(-interval_s / memory_s_) + absorbed;
    if (recent_photons_ < kNegligible) recent_photons_ = 0;

    const double span = interval_s / stage_s_ * (1 + recent_photons_ / kSpeedingPhotons);
    latent_.add(absorbed);
    const double waiting = waiting_photons();
    latent_.advance(span);
    const double expected =
        std::max(waiting - waiting_photons(), 0.0) + dark_bumps_per_s_ * interval_s;
    const double mean_height_na = height_na_ + enlargement_na_ * latent_[kEnlargingStage];
    for (long bumps = std::lround(noise_.poisson(expected)); bumps > 0; --bumps) {
      current_.add(-content_per_height_ * mean_height_na * std::log1p(-noise_.uniform()));
    }
    current_.advance(interval_s / tau_s_);
  }

  // Those that have yet to start their bumps.
  double waiting_photons() const {
    double photons = 0;
    for (std::size_t i = 0; i <= kStartingStage; ++i) photons += latent_[i];
    return photons;
  }

  double photons_per_s_;
  double dark_bumps_per_s_;
  std::size_t order_;
  double tau_s_;
  double height_na_;
  double enlargement_na_;
  double stage_s_;
  double memory_s_;
  double holding_na_;
  double content_per_height_ = 2;
  double recent_photons_ = 0;
  Noise noise_;
  Chain latent_{kEnlargingStage + 1};
  Chain current_;
};

}  // namespace

std::unique_ptr<Cell> make_bumps(const Settings& settings, std::uint64_t seed) {
  return std::make_unique<Bumps>(settings, seed);
}

}  // namespace photorig::sim
