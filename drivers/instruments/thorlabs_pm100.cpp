// The Thorlabs PM100D and PM100USB power meters, in SCPI over USBTMC.
#include <fmt/format.h>

#include <cmath>
#include <sstream>
#include <vector>

#include "drivers/discovery.h"
#include "drivers/instruments/makers.h"
#include "drivers/usbtmc_port.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

using namespace std::chrono_literals;

// Whole cycles of the mains at both 50 and 60 Hz: 0.1 s at the 3000 samples a second of Thorlabs'
// library, and 0.9 s at the 3 ms a sample of the manual.
constexpr int kAveragedSamples = 300;
constexpr auto kReplyTime = 3s;
constexpr int kMostQueuedErrors = 40;
// SCPI writes an overflow as 9.9E37. No head takes a kilowatt.
constexpr double kAbsurdW = 1e3;
// While it changes range. The pauses double, and come to 1.3 s in all.
constexpr int kMostTries = 11;
constexpr auto kFirstPause = 1250us;

constexpr int kThermalSensor = 2;
constexpr int kMeasuresPower = 1;
constexpr int kWavelengthSettable = 32;

// The first PM100, without a letter, has other commands.
bool is_pm100(const std::string& identity) {
  const std::string lower = lower_case(identity);
  return lower.starts_with("thorlabs,pm100") && !lower.starts_with("thorlabs,pm100,");
}

// Of a list with commas. It counts from the end, since the texts at the start may hold commas too.
int number_from_end(const std::string& list, std::size_t index) {
  std::vector<std::string> fields;
  std::istringstream stream(list);
  for (std::string field; std::getline(stream, field, ',');) fields.push_back(field);
  if (index >= fields.size()) return 0;
  const double number = parse_number(trimmed(fields[fields.size() - 1 - index])).value_or(0);
  return std::abs(number) < 1e9 ? static_cast<int>(number) : 0;
}

class Pm100 final : public PowerMeter {
 public:
  explicit Pm100(const DriverSetup& setup)
      : loop_(setup.loop), device_(setup.device), turns_(setup.loop) {}

  // It sends no *RST, which upsets thermal heads.
  Task<std::string> connect() override {
    const auto turn = co_await turns_.take();
    warnings_.clear();
    correction_nm_.reset();
    port_.emplace(loop_, device_, kReplyTime);
    const std::string identity = co_await identify();
    const std::string sensor = co_await read_sensor();
    co_await take_errors();  // old ones
    co_await port_->send("SENS:POW:UNIT W");
    co_await port_->send("SENS:POW:RANG:AUTO 1");
    co_await port_->send(fmt::format("SENS:AVER:COUN {}", kAveragedSamples));
    co_await check("its settings");
    co_await undo_last_user();
    co_return fmt::format("{} with {}sensor {}", identity, thermal_ ? "thermal " : "", sensor);
  }

  std::vector<std::string> warnings() const override { return warnings_; }

  Task<double> measure_watts(double wavelength_nm) override {
    const auto turn = co_await turns_.take();
    if (!port_) throw DeviceError(device_label(device_) + ": it is not connected");
    if (range_nm_ && wavelength_nm != correction_nm_) {
      if (wavelength_nm < range_nm_->first || wavelength_nm > range_nm_->second) {
        throw port_->error(
            fmt::format("its sensor is calibrated from {} to {} nm, and not at {} nm",
                        range_nm_->first, range_nm_->second, wavelength_nm));
      }
      correction_nm_.reset();
      co_await port_->send(fmt::format("SENS:CORR:WAV {:g}", wavelength_nm));
      co_await check(fmt::format("{} nm", wavelength_nm));
      correction_nm_ = wavelength_nm;
    }
    WallDuration pause = kFirstPause;
    for (int tries = 1;; ++tries, pause *= 2) {
      const std::string reply = co_await ask("MEAS:POW?");
      const std::optional<double> power_w = parse_number(reply);
      if (power_w && std::abs(*power_w) < kAbsurdW) co_return *power_w;
      co_await take_errors();  // or the next setting would be blamed for them
      if (tries == kMostTries) {
        throw port_->error(fmt::format(
            "it reads {:?}, which is over its range. Dim the light, or use another sensor", reply));
      }
      co_await sleep_for(loop_, pause);
    }
  }

 private:
  // These settings outlast a power cut, and each changes the readings.
  Task<> undo_last_user() {
    const std::optional<std::string> attenuation = co_await try_ask("SENS:CORR:LOSS:INP:MAGN?");
    if (!attenuation) co_await take_errors();
    const bool reset = co_await set_or_warn("SENS:CORR:LOSS:INP:MAGN 0", "attenuation to 0 dB");
    if (const double was_db = parse_number(attenuation.value_or("")).value_or(0);
        reset && was_db != 0) {
      warn(
          fmt::format("its attenuation was {:g} dB, and is now 0. Readings are of the light that "
                      "reaches the sensor, so take any filter off it",
                      was_db));
    }
    co_await set_or_warn("SENS:POW:REF:STAT 0", "readings to absolute");
    if (thermal_) {
      // It would show a guess for five time constants.
      co_await set_or_warn("INP:THER:ACC:STAT 0", "accelerator to off");
    } else {
      co_await set_or_warn("INP:PDI:FILT:LPAS:STAT 1", "bandwidth to low");
    }
  }

  // Not every model has every setting.
  Task<bool> set_or_warn(std::string command, std::string what) {
    co_await port_->send(command);
    const std::optional<std::string> error = co_await take_errors();
    if (error) warn(fmt::format("it would not set its {} ({}). Do that by hand", what, *error));
    co_return !error;
  }

  void warn(std::string_view text) {
    warnings_.push_back(fmt::format("{}: {}", device_.role, text));
  }

  // A clear is said to upset some meters, so it is sent only if an unread answer is in the way.
  Task<std::string> identify() {
    std::string identity = co_await ask("*IDN?");
    if (!is_pm100(identity)) {
      co_await port_->clear();
      identity = co_await ask("*IDN?");
    }
    if (!is_pm100(identity)) {
      throw port_->error(
          fmt::format("this is the wrong device: expected a PM100D or PM100USB, but it says {:?}. "
                      "`photorig devices` lists the ports",
                      identity));
    }
    co_return identity;
  }

  // "name,serial,calibration,type,subtype,flags"
  Task<std::string> read_sensor() {
    const std::string sensor = co_await ask("SYST:SENS:IDN?");
    std::string name = sensor.substr(0, sensor.find(','));
    const int flags = number_from_end(sensor, 0);
    thermal_ = number_from_end(sensor, 2) == kThermalSensor;
    if ((flags & kMeasuresPower) == 0) {
      throw port_->error(fmt::format("it has no power sensor; it says {:?}. Plug one in", name));
    }
    range_nm_.reset();
    if ((flags & kWavelengthSettable) != 0) {
      const std::string shortest = co_await ask("SENS:CORR:WAV? MIN");
      const std::string longest = co_await ask("SENS:CORR:WAV? MAX");
      range_nm_.emplace(parse_number(shortest).value_or(0),
                        parse_number(longest).value_or(HUGE_VAL));
    } else if (!thermal_) {
      warn(
          fmt::format("its sensor ({}) cannot be told the wavelength, so readings at different "
                      "wavelengths do not compare. Use a calibrated sensor",
                      name));
    }
    co_return name;
  }

  // Empties the queue, and returns its first entry. Each is `code,"text"`, where 0 is none.
  Task<std::optional<std::string>> take_errors() {
    std::optional<std::string> first;
    for (int i = 0; i < kMostQueuedErrors; ++i) {
      const std::string reply = co_await ask("SYST:ERR?");
      if (parse_number(reply.substr(0, reply.find(','))) == 0.0) break;
      if (!first) first = reply;
    }
    co_return first;
  }

  Task<> check(std::string what) {
    const std::optional<std::string> error = co_await take_errors();
    if (error) throw port_->error(fmt::format("it refused {}: {}", what, *error));
  }

  // A question that the meter does not know gets no answer.
  Task<std::optional<std::string>> try_ask(std::string question) {
    // An answer that came too late would be taken for the next one.
    if (std::exchange(answer_overdue_, false)) co_await port_->clear();
    const std::optional<std::string> reply = co_await port_->ask(question);
    answer_overdue_ = !reply;
    co_return reply;
  }

  Task<std::string> ask(std::string question) {
    const std::optional<std::string> reply = co_await try_ask(question);
    if (reply) co_return *reply;
    throw port_->error(fmt::format("no answer to {}. Check that it is switched on", question));
  }

  EventLoop& loop_;
  DeviceSpec device_;
  Turns turns_;
  std::optional<UsbtmcPort> port_;
  std::optional<std::pair<double, double>> range_nm_;  // none if the sensor takes no wavelength
  std::optional<double> correction_nm_;
  std::vector<std::string> warnings_;
  bool thermal_ = false;
  bool answer_overdue_ = false;
};

}  // namespace

std::shared_ptr<Instrument> make_thorlabs_pm100(const DriverSetup& setup) {
  return std::make_shared<Pm100>(setup);
}

}  // namespace photorig
