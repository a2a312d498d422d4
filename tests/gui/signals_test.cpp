// The window on a rig with many signals.
#include <QMenu>
#include <QPushButton>

#include "tests/gui/desk.h"
#include "tests/support/catch.h"
#include "tests/support/client.h"

namespace photorig::test {
namespace {

const std::string kArrayRig = R"(
sample_rate_hz = 1000
simulation = {preset = "bee-green", bench = "led-array"}
leds.green = {wavelength_nm = 530, width_nm = 30}
leds.uv = {wavelength_nm = 360, width_nm = 15}
inputs.left = {unit = "mV"}
inputs.right = {unit = "uV"}
)";

}  // namespace

TEST_CASE("the oscilloscope shows the chosen inputs, a panel for each unit") {
  Desk desk;
  desk.start(kArrayRig, "3");
  const QList<QAction*> inputs = desk.get<QPushButton>("scope inputs").menu()->actions();
  REQUIRE(inputs.size() == 4);
  inputs[2]->trigger();
  inputs[3]->trigger();
  const std::vector<gui::Panel>& panels = desk.plot("scope").figure().panels;
  REQUIRE(panels.size() == 3);
  CHECK(panels[0].series.size() == 2);
  CHECK(panels[0].y.label == "Inputs (mV)");
  CHECK(panels[1].y.label == "Right (µV)");
  CHECK(panels[2].y.label == "Light (V)");
  for (QAction* input : inputs) input->trigger();
  CHECK(desk.plot("scope").figure().panels.size() == 1);
}

TEST_CASE("by hand, any LED, the current and the axes are set, and Off puts every LED out") {
  Desk desk;
  desk.start(kArrayRig, "3");
  Client script(desk.socket());
  const auto await_state = [&](const char* name, double value) {
    wait_until([&] {
      const Json state = script.call("status")["bench"][name];
      return state.is_object() && std::abs(state["value"].get<double>() - value) < 0.005;
    });
  };
  desk.type("current", "-0.2");
  desk.click("set current");
  await_state("current_na", -0.2);
  desk.type("polariser", "45");
  desk.click("set polariser");
  await_state("polariser_deg", 45);
  desk.pick("steady source", "uv, 360 nm");
  desk.type("light level", "0.1");
  desk.click("light on");
  desk.await_text("Light remark", "360 nm");
  desk.pick("steady source", "green, 530 nm");
  desk.click("light on");
  desk.await_text("Light", "2 LEDs");
  for (const int i : {2, 3}) desk.get<QPushButton>("scope inputs").menu()->actions()[i]->trigger();
  desk.take_picture("led-array");
  desk.click("light off");
  await_state("uv_level", 0);
  await_state("green_level", 0);
  desk.press(Qt::Key_Escape);
  wait_until([&] { return desk.box_text("current") == "0"; });
}

}  // namespace photorig::test
