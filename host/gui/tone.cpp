#include "host/gui/tone.h"

#include <alsa/asoundlib.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <numbers>

namespace photorig::gui {
namespace {

using namespace std::chrono_literals;

constexpr unsigned kRateHz = 48'000;
constexpr unsigned kLatencyUs = 60'000;
constexpr std::size_t kBlockSamples = kRateHz / 100;
constexpr double kLoudness = 0.2 * 32767;
// Pitch and loudness go this share of their way in each sample, since a jump would click.
constexpr double kGlide = 1 / (0.005 * kRateHz);

// The library would write to the terminal.
void say_nothing(const char* /*file*/, int /*line*/, const char* /*function*/, int /*error*/,
                 const char* /*format*/, ...) {}

// What a cell, an eye or a clamp gives spans an octave or two.
double octave_in(const std::string& unit) {
  if (unit == "uV" || unit == "pA") return 400;
  if (unit == "V" || unit == "nA") return 1;
  return 40;
}

}  // namespace

double tone_pitch_hz(double value, const std::string& unit) {
  return 880 * std::exp2(std::clamp(value / octave_in(unit), -3.0, 2.0));
}

void Tone::set_on(bool on) {
  on_ = on;
  if (on && !thread_.joinable()) {
    thread_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
  }
}

void Tone::set_pitch(double hz) {
  pitch_hz_ = hz;
  pitch_time_ = Clock::now();
}

std::string Tone::take_failure() {
  const int error = failure_.exchange(0);
  return error != 0 ? snd_strerror(error) : "";
}

void Tone::serve(const std::stop_token& stop) {
  snd_lib_error_set_handler(say_nothing);
  for (; !stop.stop_requested(); std::this_thread::sleep_for(50ms)) {
    if (const int error = on_ ? play(stop) : 0; error != 0) {
      on_ = false;
      failure_ = error;
    }
  }
}

int Tone::play(const std::stop_token& stop) {
  snd_pcm_t* device = nullptr;
  if (const int error = snd_pcm_open(&device, "default", SND_PCM_STREAM_PLAYBACK, SND_PCM_NONBLOCK);
      error < 0) {
    return error;
  }
  const std::shared_ptr<snd_pcm_t> closes(device, snd_pcm_close);
  if (const int error = snd_pcm_set_params(
          device, SND_PCM_FORMAT_S16, SND_PCM_ACCESS_RW_INTERLEAVED, 1, kRateHz, 1, kLatencyUs);
      error < 0) {
    return error;
  }
  std::array<std::int16_t, kBlockSamples> block{};
  std::size_t written = block.size();
  double hz = pitch_hz_;
  double loudness = 0;
  double turns = 0;
  // The pause is half a block, so a device that takes everything at once costs no processor.
  for (; on_ && !stop.stop_requested(); std::this_thread::sleep_for(5ms)) {
    if (written == block.size()) {
      const double wanted_hz = pitch_hz_;
      const double wanted_loudness = Clock::now() - pitch_time_.load() < 500ms ? kLoudness : 0;
      for (std::int16_t& sample : block) {
        hz += kGlide * (wanted_hz - hz);
        loudness += kGlide * (wanted_loudness - loudness);
        turns = std::fmod(turns + hz / kRateHz, 1);
        sample = static_cast<std::int16_t>(loudness * std::sin(2 * std::numbers::pi * turns));
      }
      written = 0;
    }
    const snd_pcm_sframes_t taken = snd_pcm_writei(device, &block[written], block.size() - written);
    if (taken >= 0) {
      written += static_cast<std::size_t>(taken);
    } else if (taken != -EAGAIN) {
      if (const int error = snd_pcm_recover(device, static_cast<int>(taken), 1); error < 0) {
        return error;
      }
    }
  }
  return 0;
}

}  // namespace photorig::gui
