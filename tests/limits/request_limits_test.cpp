// Requests and clients past the limits of docs/limits.md.
#include <list>

#include "tests/limits/capped.h"
#include "tests/limits/raw_socket.h"

namespace photorig::test {
namespace {

// In lockstep an idle bench takes no processor time.
class CappedDaemon {
 public:
  CappedDaemon()
      : process_(lab.start(capped({"photorigd", "--rig", "sim:bee-blue", "--clock", "lockstep"}))),
        socket(socket_printed_by(process_)) {}

  std::string ask(const std::string& line) const {
    const RawSocket client;
    REQUIRE(client.connect_to(socket));
    return client.ask(line);
  }

  const Lab lab;

 private:
  Process process_;

 public:
  const std::filesystem::path socket;
};

}  // namespace

TEST_CASE("a request past a limit is refused in a few words, and the daemon carries on") {
  const CappedDaemon daemon;
  const std::string status = request_line("status");
  const auto batch_of = [&](std::size_t count) {
    return "[" + repeated(status.substr(0, status.size() - 1) + ",", count - 1) + "7]\n";
  };
  const std::vector<std::pair<std::string, std::string>> cases = {
      {std::string(9 << 20, ' '), "at most 8388608 bytes"},
      {repeated("[", 1'000'000) + "\n", "32 levels of nesting"},
      {"{" + numbered("\"k", "\":0,", 500'000) + "\"k\":0}\n", "10000 values"},
      {"[" + repeated("{},", 1'000'000) + "{}]\n", "10000 values"},
      {"{\"" + std::string(1 << 20, 'k') + "\":0}\n", "200 bytes in a key"},
      {batch_of(101), "100 calls in a batch"},
      {"\"" + std::string(1 << 20, 'a') + "\n", "parse error"}};
  for (const auto& [request, cause] : cases) {
    const std::string reply = daemon.ask(request);
    REQUIRE(reply.size() < 1000);
    CHECK_THAT(reply, mentions(cause));
  }
  CHECK_THAT(daemon.ask(batch_of(100)), mentions("idle"));
}

TEST_CASE("an order by hand with a huge name or number is refused in a few words") {
  const CappedDaemon daemon;
  const std::string name = "\"" + std::string(1 << 20, 'n') + "\"";
  const std::vector<std::array<std::string, 3>> cases = {
      {"axis", R"("degrees":1,"axis":)" + name, "at most 200 bytes"},
      {"light", R"("level":1,"led":)" + name, "at most 200 bytes"},
      {"flash", R"("level":1,"width_ms":5,"led":)" + name, "at most 200 bytes"},
      {"axis", R"("axis":"angle","degrees":1e999)", "overflow"},
      {"current", R"("current_na":-1e308)", "no [current]"}};
  for (const auto& [method, params, cause] : cases) {
    const std::string reply = daemon.ask(fmt::format(
        R"({{"jsonrpc":"2.0","id":1,"method":"{}","params":{{{}}}}}{})", method, params, '\n'));
    REQUIRE(reply.size() < 1000);
    CHECK_THAT(reply, mentions(cause));
  }
  CHECK_THAT(daemon.ask(request_line("status")), mentions(R"("dark":true)"));
}

TEST_CASE("the 65th client is told why it is turned away, and the others are still served") {
  const CappedDaemon daemon;
  std::list<RawSocket> clients(64);
  for (const RawSocket& client : clients) {
    REQUIRE(client.connect_to(daemon.socket));
    REQUIRE_THAT(client.ask(request_line("status")), mentions("idle"));
  }
  CHECK_THAT(daemon.lab.photorig({"status"}).err, mentions("at most 64 clients"));
  CHECK_THAT(clients.front().ask(request_line("status")), mentions("idle"));
}

}  // namespace photorig::test
