// Experiments whose every sample is known beforehand, and a session held against them.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>

namespace photorig::test {

// A bench on which the response is the light's drive, in millivolts. The LED is behind the shutter,
// so that a run has both to make safe.
inline const std::string kLoopbackBench =
    "simulation.loopback = true\nresponse.gain = 1\nresponse.offset_mv = 2500\n"
    "light.through_shutter = true\nwedge.driver = \"none\"\n";

inline constexpr std::int64_t kEndless = 1'000'000;

// On that bench: 1000 mV, and 3000 mV from 10 to 20 ms of each sweep of 50 ms.
std::string known_pulses(std::int64_t repeats = kEndless);
// On that bench: 1500 + 750 sin(2 pi 5 t) mV, a cycle a sweep.
std::string known_sine(std::int64_t cycles = kEndless);
// On that bench: 20 conditions of 20,000 samples, the most that `results` gives of each.
std::string long_pulses();
// On a bee's cell. Its readings are known only to agree with each other.
std::string quick_scan(std::int64_t repeats = 100'000);

// What is wrong with a session of one of these, a line each; empty if nothing is. It must open,
// hold each reported sweep as reported, and have in its results all sound sweeps and no others.
std::string audit_session(const std::filesystem::path& path,
                          const std::map<std::int64_t, std::string>& reported);

}  // namespace photorig::test
