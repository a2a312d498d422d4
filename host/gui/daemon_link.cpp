#include "host/gui/daemon_link.h"

#include <QJsonDocument>
#include <QLocalSocket>
#include <QTimer>
#include <algorithm>

namespace photorig::gui {
namespace {

constexpr int kPollMs = 200;
// Counted in polls, so that a window which was itself frozen does not blame the daemon.
constexpr int kPatientPolls = 15;

}  // namespace

class DaemonLink::Line {
 public:
  Line(DaemonLink& link, QString path) : link_(link), path_(std::move(path)) {
    QObject::connect(&socket_, &QLocalSocket::readyRead, &socket_, [this] { read(); });
    QObject::connect(&socket_, &QLocalSocket::disconnected, &socket_, [this] { give_up(); });
  }
  ~Line() { socket_.disconnect(); }
  Line(const Line&) = delete;
  Line& operator=(const Line&) = delete;

  bool connected() const { return socket_.state() == QLocalSocket::ConnectedState; }
  bool busy() const { return !waiting_.empty(); }

  void send(const QString& method, const QJsonObject& params, Then then) {
    waiting_.push_back(std::move(then));
    if (!connected()) {
      socket_.abort();
      socket_.connectToServer(path_);
    }
    if (!connected()) return give_up();
    const QJsonObject request{
        {"jsonrpc", "2.0"}, {"id", ++id_}, {"method", method}, {"params", params}};
    socket_.write(QJsonDocument(request).toJson(QJsonDocument::Compact) + '\n');
    socket_.flush();
  }

 private:
  void read() {
    while (socket_.canReadLine()) {
      const QJsonObject message = QJsonDocument::fromJson(socket_.readLine()).object();
      if (message.contains("method")) {
        link_.on_notification(message["method"].toString(), message["params"].toObject());
      } else if (message.contains("id") && busy()) {
        const Then then = std::move(waiting_.front());
        waiting_.pop_front();
        then({message["result"].toObject(), message["error"]["message"].toString()});
      }
    }
  }

  void give_up() {
    for (const Then& then : std::exchange(waiting_, {})) then({{}, "the daemon cannot be reached"});
  }

  DaemonLink& link_;
  QString path_;
  QLocalSocket socket_;
  std::deque<Then> waiting_;
  int id_ = 0;
};

DaemonLink::DaemonLink(const QString& socket) {
  for (std::unique_ptr<Line>* line : {&watch_, &desk_, &hand_}) {
    *line = std::make_unique<Line>(*this, socket);
  }
  for (std::unique_ptr<Line>& line : halts_) line = std::make_unique<Line>(*this, socket);
  auto* timer = new QTimer(this);
  connect(timer, &QTimer::timeout, this, [this] {
    if (watch_->busy() && ++unanswered_polls_ == kPatientPolls) set_health(Health::kSilent);
    poll();
  });
  timer->start(kPollMs);
  QTimer::singleShot(0, this, [this] { poll(); });
}

DaemonLink::~DaemonLink() = default;

void DaemonLink::set_health(Health health) {
  health_ = health;
  if (health != Health::kAnswering) drop_acts("the daemon does not answer");
  on_status();
}

void DaemonLink::poll() {
  if (watch_->busy()) return;
  if (!watch_->connected()) {
    watch_->send("subscribe", {}, [this](const Reply& reply) {
      if (reply.refusal.isEmpty()) on_notification("subscribed", {});
    });
  }
  if (!watch_->connected()) return set_health(Health::kLost);
  watch_->send("status", {}, [this](const Reply& reply) {
    unanswered_polls_ = 0;
    if (!reply.refusal.isEmpty()) return;
    take_status(reply.result);
    set_health(Health::kAnswering);
  });
}

// One that came with an answer may have waited for the disk, and be older than the last.
void DaemonLink::take_status(const QJsonObject& status) {
  const QJsonObject last = status_;
  const bool same_run =
      status["process"] == last["process"] && status["session"]["run"] == last["session"]["run"];
  if (!same_run || status["elapsed_s"].toDouble() >= last["elapsed_s"].toDouble()) status_ = status;
}

DaemonLink::Then DaemonLink::answer_to(const Then& then) {
  return [this, then](const Reply& reply) {
    if (reply.result.contains("process")) {
      take_status(reply.result);
      on_status();
    }
    if (then) return then(reply);
    if (!reply.refusal.isEmpty()) on_refusal(reply.refusal);
  };
}

void DaemonLink::ask(const QString& method, const QJsonObject& params, const Then& then) {
  desk_->send(method, params, answer_to(then));
}

void DaemonLink::act(const QString& method, const QJsonObject& params, const Then& then) {
  if (health_ == Health::kSilent) return answer_to(then)({{}, "the daemon does not answer"});

  acts_.push_back({method, params, answer_to(then)});
  next_act();
}

void DaemonLink::next_act() {
  if (hand_->busy() || acts_.empty()) return;
  const Order order = std::move(acts_.front());
  acts_.pop_front();
  hand_->send(order.method, order.params, [this, then = order.then](const Reply& reply) {
    // The halt came by another connection, so the daemon may have taken it first.
    if (const QString again = std::exchange(halt_again_, {}); !again.isEmpty()) {
      halt(again, [](const Reply&) {});
    }
    if (!reply.refusal.isEmpty()) drop_acts(reply.refusal);
    then(reply);
    next_act();
  });
}

void DaemonLink::drop_acts(const QString& cause) {
  for (const Order& order : std::exchange(acts_, {}))
    order.then({{}, order.method + " was not sent: " + cause});
}

void DaemonLink::halt(const QString& method, const Then& then) {
  if (hand_->busy() && halt_again_ != "stop") halt_again_ = method == "pause" ? "pause" : "stop";
  const auto free = std::ranges::find(halts_, false, &Line::busy);
  (free != halts_.end() ? *free : halts_.back())->send(method, {}, answer_to(then));
  drop_acts("the rig was halted");
}

bool DaemonLink::idle() const {
  return acts_.empty() && !desk_->busy() && !hand_->busy() &&
         std::ranges::none_of(halts_, &Line::busy);
}

}  // namespace photorig::gui
