// The daemon's messages against literal lines.
#include "protocols/control/calls.h"
#include "protocols/control/message_lines.h"
#include "tests/support/catch.h"

namespace photorig::test {

using message::Received;

TEST_CASE(
    "a status keeps its defaults where a daemon says less, and passes over what it says more") {
  const Received answer(
      R"({"jsonrpc":"2.0","id":1,"result":{"later":{"state":"fault","a":[[1],{}]},)"
      R"("state":"paused","fault":null,"elapsed_s":3,"session":null,)"
      R"("bench":{"shutter_open":{"value":1.0,"confirmed":true}},)"
      R"("queue":[{"experiment":2,"state":"of a later kind","criteria":[5,7.5]}]}})");
  REQUIRE(!answer.is_notification());
  REQUIRE(!answer.error());
  const auto status = answer.result<message::Status>();
  CHECK(status.state == Activity::kPaused);
  CHECK(status.elapsed_s == 3);
  CHECK(!status.fault);
  CHECK(!status.session);
  CHECK(!status.light.dark.has_value());
  CHECK(status.on_bench("shutter_open") == 1.0);
  CHECK(!status.on_bench("light_level"));
  REQUIRE(status.queue.size() == 1);
  CHECK(status.queue[0].number == 2);
  CHECK(status.queue[0].criteria == std::vector{5.0, 7.5});
}

TEST_CASE("a result's tables come back cell for cell, with counts apart from numbers") {
  const std::string line =
      R"({"jsonrpc":"2.0","method":"result","params":{"experiment":1,"name":"a \"b\"\n",)"
      R"("protocol":"pulse","state":"running","sample_rate_hz":5000.0,"sweeps":3,)"
      R"("rejected_sweeps":0,"remaining_s":0.1,"cell":"","tables":{"averages":[)"
      R"({"n":3,"mean":-60.0,"sem":null,"unit":"µV"},{"n":-4,"mean":1e-07,"sem":0.25,"unit":"µV"}]},)"
      R"("run":2,"sweep":9,"condition":0,"status":"ok"}})";
  const message::Notification told = Received(line).notification();
  const message::Table& table = std::get<message::SweepResult>(told).experiment.tables->at(0);
  CHECK(table.columns == std::vector<std::string>{"n", "mean", "sem", "unit"});
  REQUIRE(table.rows() == 2);
  CHECK(std::get<std::int64_t>(table.at(1, 0)) == -4);
  CHECK(std::get<double>(table.at(0, 1)) == -60);
  CHECK(std::holds_alternative<std::monostate>(table.at(0, 2)));
  std::string again;
  message::append_notification(again, told);
  CHECK(again == line);
}

TEST_CASE("rows with escapes or spaces among plain ones are read alike, and in their order") {
  const Received answer(
      R"({"result":{"tables":{"t":[{"n":1,"s":"a"},{"n":2.5,"s":"},{"},)"
      R"({"n":3,"s":"b\"c"},{"n":null,"s":""}, {"n": 5,"s":"d"},{"n":-6e2,"s":"e"}],)"
      R"("u":[{"x":1},{"x":2}]},"run":7}})");
  const auto results = answer.result<message::Results>();
  CHECK(results.run == 7);
  CHECK(message::to_text(results.experiment.tables) ==
        R"({"t":[{"n":1,"s":"a"},{"n":2.5,"s":"},{"},{"n":3,"s":"b\"c"},{"n":null,"s":""},)"
        R"({"n":5,"s":"d"},{"n":-600.0,"s":"e"}],"u":[{"x":1},{"x":2}]})");
}

TEST_CASE("an event of an unknown kind keeps its word, and has no keys of other kinds") {
  const std::string line =
      R"({"jsonrpc":"2.0","method":"event","params":{"kind":"described","text":"",)"
      R"("run":1,"experiment":null,"sample":7,"utc":"now"}})";
  const message::Notification told = Received(line).notification();
  CHECK(std::get<message::Event>(told).kind() == EventKind::kOther);
  std::string again;
  message::append_notification(again, told);
  CHECK(again == line);
  CHECK(Received(R"({"method":"later","params":{}})").notification().index() == 0);
}

TEST_CASE("a line that is cut off, or a ragged table, is never taken for a message") {
  CHECK_THROWS_AS(Received(R"({"result":{"state":"id)").result<message::Status>(),
                  message::Malformed);
  CHECK_THROWS_AS(
      Received(R"({"result":{"tables":{"t":[{"a":1,"b":2},{"b":3}]}}})").result<message::Results>(),
      message::Malformed);
  const Received refusal(R"({"id":null,"error":{"code":-32002,"message":"not now"}})");
  CHECK(refusal.error().value_or(rpc::Error(0, "")).code == rpc::kWrongState);
}

TEST_CASE("a request leaves out what was not given") {
  CHECK(Call(call::Light{.level = 0.5}).line(3) ==
        R"({"jsonrpc":"2.0","id":3,"method":"light","params":{"level":0.5}})"
        "\n");
  CHECK(Call(Verb::kStop).line(std::nullopt) == R"({"jsonrpc":"2.0","method":"stop","params":{}})"
                                                "\n");
}

}  // namespace photorig::test
