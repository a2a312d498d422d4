// The Zaber stage and the PM100.
#include "tests/drivers/instrument_rig.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using sim::Quirk;
using Quirks = std::set<Quirk>;

const std::string kZaber =
    "[wedge]\ndriver = 'zaber'\nport = PORT\npositions = [100, 700]\ndensities = [3, 0]\n";
const std::string kPm100 = "[power_meter]\ndriver = 'thorlabs-pm100'\nport = PORT\n";

Script zaber_connects(const std::string& cycle) {
  return {{"/1 0 get deviceid\n", "@01 0 OK IDLE WR 50401\r\n"},
          {"/1 0 get version\n", "@01 0 OK IDLE WR 6.32\r\n"},
          {"/1 1 get limit.cycle.dist\n", "@01 1 OK IDLE WR " + cycle + "\r\n"}};
}

TEST_CASE("a Zaber stage is homed before its first move, and polled until it is idle") {
  InstrumentRig rig(kZaber, zaber_connects("40000") +
                                Script{{"/1 1\n", "@01 1 OK IDLE WR 0\r\n"},
                                       {"/1 1 home\n", "@01 1 OK BUSY WR 0\r\n"},
                                       {"/1 1\n", "@01 1 OK BUSY WR 0\r\n"},
                                       {"/1 1\n", "!01 1 IDLE --\r\n@01 1 OK IDLE -- 0\r\n"},
                                       {"/1 1 move abs 10000\n", "@01 1 OK BUSY -- 0\r\n"},
                                       {"/1 1\n", "@02 1 OK IDLE -- 0\r\n@01 1 OK BUSY -- 0\r\n"},
                                       {"/1 1\n", "#01 0 a remark\r\n@01 1 07 OK IDLE -- 0\r\n"},
                                       {"/1 1 get pos\n", "@01 1 OK IDLE -- 10000:CC\r\n"}});
  CHECK_THAT(rig.run(rig.instruments.wedge->connect()), mentions("40000 microsteps"));
  const Reached<double> reached = rig.run(rig.instruments.wedge->move_to(0.25));
  CHECK(reached.value == 0.25);
  CHECK(reached.confirmed);
  rig.check_script();
}

TEST_CASE("a Zaber stage that refuses a move, or is idle in the wrong place, is a fault") {
  const Exchange idle = {"/1 1\n", "@01 1 OK IDLE -- 0\r\n"};
  InstrumentRig rig(kZaber, zaber_connects("40000") +
                                Script{idle,
                                       {"/1 1 move abs 39999\n", "@01 1 RJ IDLE -- BADDATA\r\n"},
                                       idle,
                                       {"/1 1 move abs 10000\n", "@01 1 OK BUSY -- 0\r\n"},
                                       {"/1 1\n", "@01 1 OK IDLE NI 0\r\n"},
                                       {"/1 1 get pos\n", "@01 1 OK IDLE NI 9000\r\n"}});
  Wedge& wedge = *rig.instruments.wedge;
  rig.run(wedge.connect());
  CHECK_THROWS_WITH(rig.run(wedge.move_to(1.5)), mentions("not within one turn"));
  CHECK_THROWS_WITH(rig.run(wedge.move_to(1)), mentions("BADDATA"));
  CHECK_THROWS_WITH(rig.run(wedge.move_to(0.25)), mentions("9000") && mentions("interrupted"));
  rig.check_script();
}

TEST_CASE("a linear Zaber stage is the wrong device") {
  InstrumentRig rig(kZaber, zaber_connects("0"));
  CHECK_THROWS_WITH(rig.run(rig.instruments.wedge->connect()), mentions("a rotary stage"));
}

TEST_CASE("a silent Zaber stage may be in the binary protocol, or at another address") {
  InstrumentRig rig(kZaber + "address = 3", Script());
  CHECK_THROWS_WITH(rig.run(rig.instruments.wedge->connect()),
                    mentions("ASCII") && mentions("address 3"));
}

TEST_CASE("every Zaber firmware turns the bench's wedge to the density that belongs there") {
  InstrumentRig rig(kZaber + "address = 2\nchannel = 'B'\nmicrosteps_per_turn = 1536000",
                    GENERATE(Quirks(), Quirks{Quirk::kOlderModel}, Quirks{Quirk::kNewerModel}));
  rig.bench().set_drive(1);
  const double before = rig.light();
  rig.run(rig.instruments.wedge->connect());
  CHECK(rig.light() == before);
  CHECK_THAT(rig.tell_device("/2 2 move abs 5\n"), mentions("@02 2 RJ IDLE WR BADDATA"));
  // The gradient runs from 3 at an eighth of a turn to 0 at seven eighths.
  for (const auto& [turns, level] : {std::pair(0.375, 0.01), std::pair(0.125, 0.001)}) {
    CHECK(rig.run(rig.instruments.wedge->move_to(turns)).value == Approx(turns));
    CHECK(rig.light() == Approx(level));
  }
}

TEST_CASE("a stalled Zaber stage is a fault, and homes again once it is free") {
  InstrumentRig rig(kZaber);
  Wedge& wedge = *rig.instruments.wedge;
  rig.run(wedge.connect());
  rig.run(wedge.move_to(0.05));
  rig.device().quirks() = {Quirk::kJammed};
  CHECK_THROWS_WITH(rig.run(wedge.move_to(0.1)), mentions("stalled"));
  rig.device().quirks().clear();
  rig.heard.clear();
  CHECK(rig.run(wedge.move_to(0.1)).value == Approx(0.1));
  CHECK_THAT(rig.heard, mentions("home"));
}

TEST_CASE("a Zaber stage is homed although a graver warning hides that it has no reference") {
  const Quirk quirk = GENERATE(Quirk::kPushed, Quirk::kLowVoltage);
  InstrumentRig rig(kZaber, {quirk});
  Wedge& wedge = *rig.instruments.wedge;
  rig.run(wedge.connect());
  CHECK(wedge.warnings().size() == (quirk == Quirk::kLowVoltage ? 1 : 0));
  CHECK(rig.run(wedge.move_to(0.05)).value == Approx(0.05));
  // With a reference, neither is a reason to sweep the clear end past the beam again.
  rig.device().quirks() = {quirk};
  rig.heard.clear();
  CHECK(rig.run(wedge.move_to(0.1)).value == Approx(0.1));
  CHECK_THAT(rig.heard, !mentions("home"));
}

TEST_CASE("a Zaber stage that met its sensor in the wrong place has slipped, and is homed") {
  const Exchange idle = {"/1 1\n", "@01 1 OK IDLE -- 0\r\n"};
  InstrumentRig rig(kZaber, zaber_connects("40000") +
                                Script{{"/1 1\n", "@01 1 OK IDLE WL 0\r\n"},
                                       {"/1 1 warnings\n", "@01 1 OK IDLE WL 01 WL\r\n"},
                                       {"/1 1 warnings clear\n", "@01 1 OK IDLE -- 01 WL\r\n"},
                                       {"/1 1 home\n", "@01 1 OK BUSY -- 0\r\n"},
                                       idle,
                                       {"/1 1 move abs 10000\n", "@01 1 OK BUSY -- 0\r\n"},
                                       {"/1 1\n", "@01 1 OK IDLE WT 0\r\n"},
                                       {"/1 1 warnings\n", "@01 1 OK IDLE WT 02 WT WH\r\n"}});
  rig.run(rig.instruments.wedge->connect());
  CHECK_THROWS_WITH(rig.run(rig.instruments.wedge->move_to(0.25)), mentions("not homed (WH)"));
  rig.check_script();
}

TEST_CASE("a Zaber stage's range of travel is not taken for a turn") {
  InstrumentRig rig(kZaber, {Quirk::kOlderModel});
  CHECK_THROWS_WITH(rig.run(rig.instruments.wedge->connect()),
                    mentions("wedge.microsteps_per_turn"));
}

TEST_CASE("a rig file's microsteps must be those of the stage, and need a stage") {
  InstrumentRig rig(kZaber + "microsteps_per_turn = 768000");
  CHECK_THROWS_WITH(rig.run(rig.instruments.wedge->connect()),
                    mentions("768000") && mentions("1536000"));
  CHECK_THROWS_WITH(rig_with("[wedge]\ndriver = 'board'\nmicrosteps_per_turn = 3200"),
                    mentions("wedge.microsteps_per_turn does not go with"));
}

const Exchange kNoError = {"SYST:ERR?\n", "+0,\"No error\"\n"};

TEST_CASE("a PM100 is told each new wavelength, and is never reset") {
  InstrumentRig rig(
      kPm100,
      Script{{"*IDN?\n", GENERATE("Thorlabs,PM100D,P0009084,2.4.0", "THORLABS,PM100USB,1,1\n")},
             {"SYST:SENS:IDN?\n", "S120C,1,x,1,18,289\n"},
             {"SENS:CORR:WAV? MIN\n", "4.000000E+02\n"},
             {"SENS:CORR:WAV? MAX\n", "1.100000E+03\n"},
             {"SYST:ERR?\n", "-113,\"Undefined header\"\n"},
             kNoError,
             {"SENS:POW:UNIT W\n"},
             {"SENS:POW:RANG:AUTO 1\n"},
             {"SENS:AVER:COUN 300\n"},
             kNoError,
             {"SENS:CORR:LOSS:INP:MAGN?\n", "0.000000E+00\n"},
             {"SENS:CORR:LOSS:INP:MAGN 0\n"},
             kNoError,
             {"SENS:POW:REF:STAT 0\n"},
             kNoError,
             {"INP:PDI:FILT:LPAS:STAT 1\n"},
             {"SYST:ERR?\n", "-113,\"Undefined header\"\n"},
             kNoError,
             {"SENS:CORR:WAV 500\n"},
             kNoError,
             {"MEAS:POW?\n", GENERATE("9.9E37\n", "INFINITY\n", "NAN\n")},
             kNoError,
             {"MEAS:POW?\n", "", "1.25000000E-06\n"},
             {"SENS:CORR:WAV 400\n"},
             {"SYST:ERR?\n", "-222,\"Data out of range\"\n"},
             kNoError});
  PowerMeter& meter = *rig.instruments.power_meter;
  CHECK_THAT(rig.run(meter.connect()), mentions("PM100") && mentions("S120C"));
  CHECK_THAT(meter.warnings().at(0), mentions("bandwidth"));
  // The script answers from the loop's own thread, so a driver that blocked it would time out.
  CHECK(rig.run(meter.measure_watts(500)) == 1.25e-6);
  CHECK_THROWS_WITH(rig.run(meter.measure_watts(340)), mentions("from 400 to 1100 nm"));
  CHECK_THROWS_WITH(rig.run(meter.measure_watts(400)), mentions("Data out of range"));
  rig.check_script();
}

TEST_CASE("another instrument on the meter's node is the wrong device") {
  InstrumentRig rig(kPm100, Script(2, {"*IDN?\n", "Newport Corp,CS260B,1,1\n"}));
  CHECK_THROWS_WITH(rig.run(rig.instruments.power_meter->connect()),
                    mentions("wrong device") && mentions("CS260B"));
  rig.check_script();
}

TEST_CASE("nothing is written to a meter's port that is no USBTMC device") {
  InstrumentRig rig("[power_meter]\ndriver = 'thorlabs-pm100'\nport = '/dev/null'", Script());
  CHECK_THROWS_WITH(rig.run(rig.instruments.power_meter->connect()), mentions("not a USBTMC"));
}

TEST_CASE("the emulated PM100 reads the photons' energy, if it is told their wavelength") {
  constexpr double kPlanckTimesLightJNm = 1.98645e-16;
  InstrumentRig rig(kPm100);
  PowerMeter& meter = *rig.instruments.power_meter;
  rig.run(meter.connect());
  const double dark_w = rig.run(meter.measure_watts(520));
  CHECK(std::abs(dark_w) < 1e-10);
  CHECK(rig.run(meter.measure_watts(520)) != dark_w);

  rig.bench().set_drive(0.5);
  CHECK(rig.run(meter.measure_watts(520)) ==
        Approx(0.5e14 * kPlanckTimesLightJNm / 520).epsilon(0.005));
  rig.bench().set_drive(0);
  rig.bench().set_wavelength(350);
  rig.bench().set_shutter(true);
  rig.let_pass(0.01);
  const double true_w = rig.light() * 1e14 * kPlanckTimesLightJNm / 350;
  CHECK(rig.run(meter.measure_watts(350)) == Approx(true_w).epsilon(0.005));
  CHECK(rig.run(meter.measure_watts(600)) < true_w / 2);
}

TEST_CASE("a PM100 averages whole cycles of the mains") {
  InstrumentRig rig(kPm100);
  PowerMeter& meter = *rig.instruments.power_meter;
  rig.run(meter.connect());
  CHECK(meter.warnings().empty());
  // The hum is 2e-9 W at least, and the dark current stands for 4e-11 W.
  for (int i = 0; i < 5; ++i) CHECK(std::abs(rig.run(meter.measure_watts(520))) < 1e-10);
}

TEST_CASE(
    "the attenuation and the reference that a PM100's last user set are not in its readings") {
  InstrumentRig rig(kPm100);
  rig.tell_device("SENS:CORR:LOSS:INP:MAGN 10\nSENS:POW:REF 1e-5\nSENS:POW:REF:STAT 1\n");
  PowerMeter& meter = *rig.instruments.power_meter;
  rig.run(meter.connect());
  rig.bench().set_drive(1);
  // 1e14 photons a second at 520 nm, which is three decades above the range in the dark.
  CHECK(rig.run(meter.measure_watts(520)) == Approx(3.820e-5).epsilon(0.005));
  CHECK_THAT(meter.warnings().at(0), mentions("10 dB"));
}

TEST_CASE("a photodiode that takes no wavelength brings a warning") {
  InstrumentRig rig(kPm100, {Quirk::kBareSensor});
  rig.run(rig.instruments.power_meter->connect());
  CHECK_THAT(rig.instruments.power_meter->warnings().at(0), mentions("wavelength"));
}

TEST_CASE("a PM100 without a sensor, or over its range, gives no number") {
  InstrumentRig rig(kPm100, {Quirk::kNoSensor});
  PowerMeter& meter = *rig.instruments.power_meter;
  CHECK_THROWS_WITH(rig.run(meter.connect()), mentions("no power sensor"));
  rig.device().quirks() = {Quirk::kOverRange};
  rig.run(meter.connect());
  CHECK_THROWS_WITH(rig.run(meter.measure_watts(500)), mentions("over its range"));
}

TEST_CASE("a PM100's overdue answer is not taken for the next one, and an unplugged one is gone") {
  InstrumentRig rig(kPm100);
  PowerMeter& meter = *rig.instruments.power_meter;
  rig.run(meter.connect());
  rig.device_is_mute = true;
  CHECK_THROWS_WITH(rig.run(meter.measure_watts(500)), mentions("no answer"));
  rig.device_is_mute = false;
  rig.device().output() = "1.0\n";
  rig.let_pass(0.02);
  CHECK(rig.run(meter.measure_watts(500)) < 1e-9);
  rig.unplug();
  CHECK_THROWS_WITH(rig.run(meter.measure_watts(500)), mentions("the port is gone"));
}

}  // namespace
}  // namespace photorig::test
