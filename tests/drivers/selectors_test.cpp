// Filter wheels, the monochromator, and the user's hand.
#include "tests/drivers/instrument_rig.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using namespace std::string_literals;
using sim::Quirk;
using Quirks = std::set<Quirk>;

const std::string kFilters = "wavelengths_nm = [340, 380, 420, 0, 500, 540]\n";
const std::string kFw102c =
    "[wavelength_selector]\ndriver = 'thorlabs-fw102c'\nport = PORT\n" + kFilters;
const std::string kLambda =
    "[wavelength_selector]\ndriver = 'sutter-lambda'\nport = PORT\n" + kFilters;
const std::string kLambdaShutter = "[shutter]\ndriver = 'sutter-lambda'\nport = PORT\n";
const std::string kCornerstone =
    "[wavelength_selector]\ndriver = 'newport-cornerstone'\nport = PORT\n";

const Script kFw102cConnects = {
    {"\r", "\0\rCommand error CMD_NOT_DEFINED\n\r> "s},
    {"*idn?\r", "*idn?\rTHORLABS FW102C/FW212C Filter Wheel version 1.07\r> "},
    {"pcount?\r", "pcount?\r6\r> "},
    {"sensors?\r", "sensors?\r1\r> "},
    {"sensors=0\r", "sensors=0\r> "}};

Script lambda_connects(const std::string& configuration) {
  return {{"\xEE", "\xEE\r"}, {"\xFD", "\xFD" + configuration + "\r"}};
}

void check_selects(InstrumentRig& rig, double wavelength_nm, bool confirmed = true) {
  const Reached<double> reached = rig.run(rig.instruments.selector->select(wavelength_nm));
  CHECK(reached.value == Approx(wavelength_nm).margin(0.02));
  CHECK(reached.confirmed == confirmed);
}

TEST_CASE("an FW102C counts from 1, has its sensors put out, and is asked once it has stopped") {
  InstrumentRig rig(kFw102c + "speed = 0", kFw102cConnects + Script{{"speed?\r", "speed?\r1\r> "},
                                                                    {"speed=0\r", "speed=0\r> "},
                                                                    {"pos=3\r", "pos=3\r", "> "},
                                                                    {"pos?\r", "pos?\r3\r> "}});
  CHECK(rig.run(rig.instruments.selector->connect()) ==
        "THORLABS FW102C/FW212C Filter Wheel version 1.07");
  check_selects(rig, 420);
  rig.check_script();
  CHECK(rig.instruments.selector->warnings().empty());
}

TEST_CASE("an early FW102C works, with a warning that its sensors glow and its speed is fixed") {
  InstrumentRig rig(kFw102c + "speed = 0", {Quirk::kOlderModel});
  WavelengthSelector& wheel = *rig.instruments.selector;
  rig.run(wheel.connect());
  rig.run(wheel.connect());
  REQUIRE(wheel.warnings().size() == 2);
  CHECK_THAT(wheel.warnings()[0], mentions("wavelength_selector") && mentions("sensors"));
  CHECK_THAT(wheel.warnings()[1], mentions("wavelength_selector.speed"));
  check_selects(rig, 380);
}

TEST_CASE("an FW102C's refusal is passed on") {
  InstrumentRig rig(
      kFw102c, kFw102cConnects + Script{{"pos=6\r", "pos=6\rCommand error CMD_ARG_INVALID\n\r> "}});
  rig.run(rig.instruments.selector->connect());
  CHECK_THROWS_WITH(rig.run(rig.instruments.selector->select(540)), mentions("CMD_ARG_INVALID"));
  rig.check_script();
}

TEST_CASE("seven filters do not fit into a wheel of six") {
  InstrumentRig rig(
      "[wavelength_selector]\ndriver = 'thorlabs-fw102c'\nport = PORT\n"
      "wavelengths_nm = [340, 380, 420, 460, 500, 540, 580]",
      kFw102cConnects);
  CHECK_THROWS_WITH(rig.run(rig.instruments.selector->connect()),
                    mentions("6 positions") && mentions("wavelength_selector.wavelengths_nm"));
}

TEST_CASE("an emulated FW102C takes the short way, past other filters, at a second a step") {
  InstrumentRig rig(kFw102c);
  rig.run(rig.instruments.selector->connect());
  CHECK(rig.tell_device("sensors?\r") == "sensors?\r0\r> ");
  CHECK(rig.tell_device("foo\r") == "foo\rCommand error CMD_NOT_DEFINED\n\r> ");
  CHECK(rig.tell_device("pos=9\r") == "pos=9\rCommand error CMD_ARG_INVALID\n\r> ");
  const double start_s = rig.bench().time_s();
  const auto move = rig.start(rig.instruments.selector->select(500));
  std::set<double> seen_nm;
  rig.run_until([&] {
    seen_nm.insert(rig.bench().wavelength_nm().value_or(0));
    return move->over();
  });
  CHECK(seen_nm == std::set<double>{0, 340, 540, 500});
  CHECK(rig.bench().time_s() - start_s >= 2);
}

TEST_CASE("an FW102C that was turned by its buttons is brought back") {
  InstrumentRig rig(kFw102c, GENERATE(Quirks(), Quirks{Quirk::kOlderModel}, Quirks{Quirk::kNoEcho},
                                      Quirks{Quirk::kNoPromptArrow}));
  rig.run(rig.instruments.selector->connect());
  check_selects(rig, 380);
  rig.tell_device("pos=3\r");
  check_selects(rig, 380);
  CHECK(rig.bench().wavelength_nm() == 380);
}

TEST_CASE("a jammed wheel is a fault, and a filter that it lacks is refused unsent") {
  InstrumentRig rig(GENERATE(kFw102c, kLambda), {Quirk::kJammed});
  WavelengthSelector& wheel = *rig.instruments.selector;
  rig.run(wheel.connect());
  const std::string before = rig.heard;
  CHECK_THROWS_WITH(rig.run(wheel.select(460)), mentions("no filter for 460 nm"));
  CHECK_THROWS_WITH(rig.run(wheel.select(0)), mentions("no filter for 0 nm"));
  CHECK(rig.heard == before);
  CHECK_THROWS_WITH(rig.run(wheel.select(380)), mentions("Check that it can turn"));
}

TEST_CASE("a Lambda's move is one byte of wheel, speed and position") {
  const auto [keys, move, wheels] = GENERATE(table<std::string, std::string, std::string>(
      {{"", "\x35", "\x35\x80\xFC\x00"s},
       {"channel = 'B'", "\xB5", "\x00\xB5\xFC\x00"s},
       {"channel = 'C'\nspeed = 1", "\xFC\x15", "\x00\x80\xFC\x15"s}}));
  InstrumentRig rig(
      kLambda + keys,
      lambda_connects("10-3WA-25WB-25WC-25SA-VSSB-VS") +
          Script{{move, move, "\r"}, {"\xCC", "\xCC" + wheels + "\xAC\xBC\xDB\x01\xDB\x02\r"}});
  rig.run(rig.instruments.selector->connect());
  check_selects(rig, 540);
  rig.check_script();
}

TEST_CASE("a Lambda's moves may be the bytes of XON and of nothing") {
  const auto [keys, wavelength_nm, move] = GENERATE(table<std::string, double, std::string>(
      {{"speed = 1", 380, "\x11"}, {"speed = 0", 340, "\x00"s}}));
  InstrumentRig rig(kLambda + keys,
                    lambda_connects("10-BW-25S-IQ") +
                        Script{{move, move, "\r"}, {"\xCC", "\xCC" + move + "\xAC\xDE\r", "\r"}});
  rig.run(rig.instruments.selector->connect());
  const double start_s = rig.bench().time_s();
  check_selects(rig, wavelength_nm);
  // The status was not cut short at its 13 microsteps.
  CHECK(rig.bench().time_s() - start_s > 0.19);
  rig.check_script();
}

TEST_CASE("a Lambda's status is read to its end, with or without the shutters' numbers") {
  // An opening of 1, 2 or 13 microsteps looks like a shutter's number, or like the end.
  const std::string modes =
      GENERATE("\xDC\xDE\x48", "\xDC\xDE\x02", "\xDC\xDE\r", "\xDE\x01\xDE\x02", "\xDE\r\xDC",
               "\xDC\x01\xDE\x02\x48", "\xDC\x01\xDE\x02\r", "\xDE\x01\r\xDC\x02",
               "\xDE\x01\x01\xDE\x02\r", "\xDC\x01\xDE\x48");
  CAPTURE(modes);
  InstrumentRig rig(kLambda, lambda_connects("10-3WA-25WB-NCWC-NCSA-IQSB-IQ") +
                                 Script{{"\x35", "\x35\r"},
                                        {"\xCC", "\xCC\x35\x8A\xFC\x0A\xAC\xBC" + modes, "\r"}});
  rig.run(rig.instruments.selector->connect());
  const double start_s = rig.bench().time_s();
  check_selects(rig, 540);
  CHECK(rig.bench().time_s() - start_s >= 0.1);
}

TEST_CASE("a Lambda without the wheel that the rig file names is refused") {
  const auto [configuration, keys] =
      GENERATE(table<std::string, std::string>({{"10-3WA-25WB-NCWC-NCSA-VSSB-VS", "channel = 'B'"},
                                                {"10-BW-25S-IQ", "channel = 'B'"},
                                                {"10-BSA-IQSB-IQ", ""}}));
  InstrumentRig rig(kLambda + keys, lambda_connects(configuration));
  CHECK_THROWS_WITH(rig.run(rig.instruments.selector->connect()), mentions("it has no wheel"));
}

TEST_CASE("every model of Lambda works its wheel and its shutter through one port") {
  const Quirks quirks =
      GENERATE(Quirks(), Quirks{Quirk::kOlderModel}, Quirks{Quirk::kPartlyOpenMode},
               Quirks{Quirk::kShortStatus}, Quirks{Quirk::kShortStatus, Quirk::kPartlyOpenMode},
               Quirks{Quirk::kNewerModel, Quirk::kPartlyOpenMode});
  const bool confirms = !quirks.contains(Quirk::kOlderModel);
  InstrumentRig rig(kLambda + kLambdaShutter, quirks);
  rig.run(rig.instruments.selector->connect());
  rig.run(rig.instruments.shutter->connect());
  // A shutter that opens only in part passes less light than was calibrated.
  CHECK(rig.instruments.shutter->warnings().size() == quirks.count(Quirk::kPartlyOpenMode));
  for (const double wavelength_nm : {540, 540, 380}) {
    check_selects(rig, wavelength_nm, confirms);
    CHECK(rig.bench().wavelength_nm() == wavelength_nm);
  }
  CHECK(rig.brightest == 0);
  CHECK(rig.run(rig.instruments.shutter->set_open(true)).confirmed == confirms);
  CHECK(rig.light() > 0);
}

TEST_CASE("a Lambda's shutter closes while its wheel is still turning") {
  InstrumentRig rig(kLambda + "speed = 7\n" + kLambdaShutter);
  rig.run(rig.instruments.shutter->connect());
  rig.run(rig.instruments.shutter->set_open(true));
  const double start_s = rig.bench().time_s();
  const auto move = rig.start(rig.instruments.selector->select(540));
  rig.run_until([&] { return !rig.bench().wavelength_nm(); });
  const auto close = rig.start(rig.instruments.shutter->set_open(false));
  rig.run_until([&] { return rig.heard.ends_with('\xAC'); });
  CHECK(rig.bench().wavelength_nm() != 540);
  rig.run_until([&] { return move->over(); });
  // The shutter's "done" was not taken for the wheel's, which needs 1100 ms for five positions.
  CHECK(rig.bench().time_s() - start_s >= 1.1);
  CHECK(move->result.value().confirmed);
  rig.run_until([&] { return close->over(); });
  CHECK(close->result.value().confirmed);
  CHECK(rig.light() == 0);
}

Exchange echoed(const std::string& statement, const std::string& reply = "") {
  return {statement + "\r\n", statement + "\r\n" + (reply.empty() ? "" : reply + "\r\n")};
}

const Script kCornerstoneShuts = {echoed("SHUTTER C"), echoed("SHUTTER?", "C")};
const Script kCornerstoneConnects =
    Script{echoed("HANDSHAKE 0", "00"), echoed("INFO?", "Oriel,Model 74100 Cornerstone 260,SN1,V1"),
           echoed("STB?", "0"), echoed("UNITS NM")} +
    kCornerstoneShuts;

TEST_CASE("a Cornerstone gets three decimals, and opens once it is steady near the wavelength") {
  InstrumentRig rig(
      kCornerstone,
      kCornerstoneConnects + kCornerstoneShuts +
          Script{echoed("GOWAVE 500.000"), echoed("WAVE?", "499.80"), echoed("STB?", "00"),
                 echoed("WAVE?", "500.01"), echoed("STB?", "00"), echoed("WAVE?", "500.01"),
                 echoed("STB?", "00"), echoed("SHUTTER O"), echoed("SHUTTER?", "O")});
  CHECK_THAT(rig.run(rig.instruments.selector->connect()), mentions("Cornerstone 260"));
  CHECK(rig.run(rig.instruments.selector->select(500.00004)).value == 500.01);
  rig.check_script();
}

TEST_CASE("a Cornerstone's error is found whether its status is 20 or 32") {
  InstrumentRig rig(kCornerstone,
                    kCornerstoneConnects + kCornerstoneShuts +
                        Script{echoed("GOWAVE 1900.000"), echoed("WAVE?", "500.01"),
                               echoed("STB?", GENERATE("20", "32")), echoed("ERROR?", "3")});
  rig.run(rig.instruments.selector->connect());
  CHECK_THROWS_WITH(rig.run(rig.instruments.selector->select(1900)),
                    mentions("error 3 (wavelength not allowed)"));
  rig.check_script();
}

TEST_CASE("both generations of Cornerstone arrive in the dark, however they were left") {
  InstrumentRig rig(kCornerstone, GENERATE(Quirks(), Quirks{Quirk::kNewerModel},
                                           Quirks{Quirk::kNewerModel, Quirk::kNoEcho}));
  WavelengthSelector& selector = *rig.instruments.selector;
  rig.tell_device("SHUTTER O\r\nHANDSHAKE 1\r\n");
  rig.run(selector.connect());
  CHECK_FALSE(rig.bench().wavelength_nm());
  rig.tell_device("NONSENSE\r\n");
  rig.run(selector.connect());
  std::set<double> seen_nm;
  for (const double wavelength_nm : {400.0, 433.3}) {
    const auto move = rig.start(selector.select(wavelength_nm));
    rig.run_until([&] {
      seen_nm.insert(rig.bench().wavelength_nm().value_or(0));
      return move->over();
    });
    CHECK(move->result.value().value == Approx(wavelength_nm).margin(0.02));
  }
  CHECK(seen_nm == std::set<double>{0, 400, 433.3});
  CHECK_THROWS_WITH(rig.run(selector.select(1900)), mentions("wavelength not allowed"));
  CHECK_FALSE(rig.bench().wavelength_nm());
  check_selects(rig, 420);
}

TEST_CASE("a silent selector times out") {
  InstrumentRig rig(GENERATE(kFw102c, kCornerstone), Script());
  CHECK_THROWS_WITH(rig.run(rig.instruments.selector->connect()), mentions("no answer"));
}

TEST_CASE("the user is asked for each change of wavelength, and the bench follows") {
  InstrumentRig rig("[wavelength_selector]\ndriver = 'manual'\nstand_in_port = PORT");
  rig.run(rig.instruments.selector->connect());
  for (const double wavelength_nm : {480.0, 480.0, 512.5}) {
    check_selects(rig, wavelength_nm, false);
    CHECK(rig.bench().wavelength_nm() == wavelength_nm);
  }
  CHECK(rig.requests ==
        std::vector<std::string>{"Set the wavelength to 480 nm", "Set the wavelength to 512.5 nm"});
}

}  // namespace
}  // namespace photorig::test
