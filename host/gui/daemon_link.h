// The window's connections to the daemon. Nothing here waits.
#pragma once

#include <QObject>
#include <array>
#include <deque>
#include <functional>
#include <memory>

#include "protocols/control/calls.h"
#include "protocols/control/message_lines.h"

namespace photorig::gui {

class DaemonLink final : public QObject {
 public:
  enum class Health { kConnecting, kAnswering, kSilent, kLost };

  struct Reply {
    message::Received answer;
    QString refusal;  // empty if it was done
  };
  // Without one, a refusal goes to on_refusal.
  using Then = std::function<void(const Reply&)>;

  // Connects once the event loop runs, and again whenever the connection is lost.
  explicit DaemonLink(const QString& socket);
  ~DaemonLink() override;

  // For what moves nothing on the rig.
  void ask(const Call& request, const Then& then = {});
  // For what may put light on. These go one by one, and a refusal or a halt drops those that wait.
  void act(const Call& request, const Then& then = {});
  // For stop, pause, close and shutdown, which overtake everything else.
  void halt(Verb verb, const Then& then = {});

  Health health() const { return health_; }
  // The last that was heard.
  const message::Status& status() const { return status_; }
  bool idle() const;

  std::function<void()> on_status;  // or health
  // An empty one tells of a new connection, before which any may have been missed.
  std::function<void(const message::Notification&)> on_notification;
  std::function<void(const QString& cause)> on_refusal;

 private:
  class Line;
  struct Order {
    Call request;
    Then then;
  };

  void poll();
  void set_health(Health health);
  void next_act();
  void drop_acts(const QString& cause);
  Then answer_to(const Call& request, const Then& then);
  void take_status(const message::Received& answer);

  // The daemon answers each connection's requests in order, and a filter wheel can take seconds.
  std::unique_ptr<Line> watch_, desk_, hand_;
  // The answer to a halt waits for the disk, and the next halt must not wait for that.
  std::array<std::unique_ptr<Line>, 8> halts_;
  std::deque<Order> acts_;
  std::optional<Verb> halt_again_;
  Health health_ = Health::kConnecting;
  message::Status status_;
  int unanswered_polls_ = 0;
};

}  // namespace photorig::gui
