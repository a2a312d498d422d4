// Answers clients' requests. See docs/daemon.md. A request is read and its answer written on the
// clients' loop, or in the background if it is long. The rig's loop only carries it out.
#pragma once

#include <memory>
#include <string>
#include <variant>

#include "host/daemon/client_link.h"
#include "host/daemon/mail.h"
#include "host/engine/engine.h"
#include "host/engine/replay.h"
#include "protocols/control/rpc.h"

namespace photorig {

// It lives on the clients' loop, which may be the rig's too.
class Requests {
 public:
  using Source = std::variant<Engine*, Replay*>;

  Requests(Source source, EventLoop& rig, EventLoop& clients, Mail& mail);

  Task<> answer_line(std::shared_ptr<ClientLink> client, std::string line);
  // Returns when those under way have been answered. Later ones are refused.
  Task<> close();

 private:
  Task<> answer(ClientLink& client, const Json& message, Mail::Delivery deliver);
  Task<> carry_out(ClientLink& client, const rpc::Request& request, Mail::Delivery deliver);
  Task<> change(Verb verb, const rpc::Request& request, Mail::Delivery deliver);
  Task<std::string> write_answer(const rpc::Request& request, TextDraft result);
  Task<std::string> status(const rpc::Request& request);
  Task<std::string> results(const ClientLink& client, const rpc::Request& request);
  Task<std::string> check(const rpc::Request& request);
  Engine& engine(Verb verb) const;
  void check_open() const;

  Source source_;
  EventLoop& rig_;
  EventLoop& clients_;
  Mail& mail_;
  // However many clients ask, the rig's loop and the processors get one of each at a time.
  Turns reading_status_;
  Turns long_work_;
  Turns long_lines_;
  Signal answered_;
  int unanswered_ = 0;
  bool closed_ = false;
};

}  // namespace photorig
