// One client, as requests and notifications see it.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <string>

#include "protocols/control/words.h"

namespace photorig {

// With its line break. Many clients may be sent the same one.
using Line = std::shared_ptr<const std::string>;

inline Line make_line(std::string message) {
  message += '\n';
  return std::make_shared<const std::string>(std::move(message));
}

// Over all clients. Any thread may read it.
struct ClientTally {
  std::array<std::atomic<int>, kWords<Topic>.size()> subscribers{};
  std::atomic<std::size_t> unsent_bytes = 0;
};

class ClientLink {
 public:
  explicit ClientLink(std::shared_ptr<ClientTally> tally = std::make_shared<ClientTally>())
      : tally_(std::move(tally)) {}
  virtual ~ClientLink() {
    for (std::size_t i = 0; i < topics_.size(); ++i) hear(static_cast<Topic>(i), false);
  }
  ClientLink(const ClientLink&) = delete;
  ClientLink& operator=(const ClientLink&) = delete;

  // A client that lets too much pile up is disconnected.
  virtual void send(const Line& line) = 0;
  virtual std::size_t unsent_bytes() const = 0;

  bool hears(Topic topic) const { return topics_.at(static_cast<std::size_t>(topic)); }
  void hear(Topic topic, bool wanted) {
    const auto place = static_cast<std::size_t>(topic);
    tally_->subscribers[place] += int{wanted} - int{topics_[place]};
    topics_[place] = wanted;
  }
  ClientTally& tally() const { return *tally_; }

 private:
  std::shared_ptr<ClientTally> tally_;
  std::array<bool, kWords<Topic>.size()> topics_{};
};

}  // namespace photorig
