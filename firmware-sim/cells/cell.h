// A simulated photoreceptor. Nothing under cells/ is shared with the host's analyses.
#pragma once

#include <boost/random/normal_distribution.hpp>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <random>

#include "protocols/settings/settings.h"

namespace photorig::sim {

// Boost's distributions, unlike the standard library's, give the same numbers everywhere.
class Noise {
 public:
  // Each source of noise has its own `stream`, so that one does not shift another's numbers.
  Noise(std::uint64_t seed, std::uint32_t stream) {
    std::seed_seq sequence{static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32),
                           stream};
    engine_.seed(sequence);
  }
  double gaussian() { return boost::random::normal_distribution<double>()(engine_); }
  double uniform() { return static_cast<double>(engine_() >> 11) * 0x1p-53; }
  double poisson(double mean);

 private:
  std::mt19937_64 engine_;
};

// Left alone, a decay would run into denormal numbers, which are slow.
inline constexpr double kNegligible = 1e-20;

class Cell {
 public:
  virtual ~Cell() = default;
  // `level` is the absorbed light, steady over the interval, with the LED's full light as 1.
  virtual void advance(double level, double interval_s) = 0;
  // The membrane potential in mV, or a clamped cell's current in nA.
  virtual double response() const = 0;
};

// Relative quantal sensitivity, with its peak at 1.
using Spectrum = std::function<double(double wavelength_nm)>;

// A cell with another pigment, a share of whose response reaches the electrode.
struct Neighbour {
  std::unique_ptr<Cell> cell;
  Spectrum spectrum;
  double share = 0;
  double rest = 0;
};

// The keys under [simulation.cell].
Fields cell_fields();
// Whether the cell is under voltage clamp.
bool is_clamped(const Settings& settings);
std::unique_ptr<Cell> make_cell(const Settings& settings, std::uint64_t seed);
std::optional<Neighbour> make_neighbour(const Settings& settings, std::uint64_t seed);
// A relative sensitivity_file is looked for in `folder`, then in the working folder.
Spectrum make_spectrum(const Settings& settings, const std::filesystem::path& folder);

// Govardovskii et al. 2000, A1, alpha and beta bands; not normalised.
double govardovskii(double lambda_max_nm, double wavelength_nm);
// The same for A2.
double govardovskii_a2(double lambda_max_nm, double wavelength_nm);
Spectrum a1_pigment(double lambda_max_nm);

// The models, one a file.
std::unique_ptr<Cell> make_cascade(const Settings& settings, std::uint64_t seed);
std::unique_ptr<Cell> make_sites(const Settings& settings, std::uint64_t seed);
std::unique_ptr<Cell> make_bumps(const Settings& settings, std::uint64_t seed);

// What any model can have besides. Each gives back `cell` itself if the settings turn it off.
std::unique_ptr<Cell> with_lead_network(std::unique_ptr<Cell> cell, const Settings& settings);
std::unique_ptr<Cell> with_latency(std::unique_ptr<Cell> cell, const Settings& settings);
std::unique_ptr<Cell> with_inversion(std::unique_ptr<Cell> cell, const Settings& settings);
std::unique_ptr<Cell> with_slow_noise(std::unique_ptr<Cell> cell, const Settings& settings,
                                      std::uint64_t seed);
std::unique_ptr<Cell> with_drift(std::unique_ptr<Cell> cell, double mv_per_s, double log_per_s);
std::unique_ptr<Cell> with_spikes(std::unique_ptr<Cell> cell, const Settings& settings,
                                  std::uint64_t seed);

}  // namespace photorig::sim
