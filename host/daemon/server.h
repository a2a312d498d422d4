// Lines of text to and from clients on a Unix socket. No client can make the daemon wait.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "drivers/task.h"
#include "host/daemon/client_link.h"

namespace photorig {

class Server {
 public:
  // A client's next line is read when this has finished with its last.
  using Handler = std::function<Task<>(std::shared_ptr<ClientLink>, std::string line)>;

  // Claims the socket, with mode 0600. Throws if another daemon has it, or if another user could
  // replace it.
  Server(EventLoop& loop, std::filesystem::path socket);
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  void serve(Handler handler);
  std::vector<std::shared_ptr<ClientLink>> connections() const;
  // Any thread may ask.
  bool is_heard(Topic topic) const;
  // Gives the clients a moment to take what has been sent to them.
  Task<> drain();

 private:
  struct State;
  std::shared_ptr<State> state_;
};

}  // namespace photorig
