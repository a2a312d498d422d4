#include "host/gui/daemon_link.h"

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

  void send(const Call& request, Then then) {
    waiting_.push_back(std::move(then));
    if (!connected()) {
      socket_.abort();
      socket_.connectToServer(path_);
    }
    if (!connected()) return give_up();
    socket_.write(QByteArray::fromStdString(request.line(++id_)));
    socket_.flush();
  }

 private:
  void read() {
    while (socket_.canReadLine()) {
      try {
        take(message::Received(socket_.readLine().toStdString()));
      } catch (const message::Malformed& error) {
        qWarning("%s", error.what());
      }
    }
  }

  void take(message::Received received) {
    if (received.is_notification()) return link_.on_notification(received.notification());
    if (!busy()) return;
    const Then then = std::move(waiting_.front());
    waiting_.pop_front();
    const QString refusal = received.error() ? received.error()->what() : "";
    then({std::move(received), refusal});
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
    watch_->send(Verb::kSubscribe, [this](const Reply& reply) {
      if (reply.refusal.isEmpty()) on_notification({});
    });
  }
  if (!watch_->connected()) return set_health(Health::kLost);
  watch_->send(Verb::kStatus, [this](const Reply& reply) {
    unanswered_polls_ = 0;
    if (!reply.refusal.isEmpty()) return;
    take_status(reply.answer);
    set_health(Health::kAnswering);
  });
}

// One that came with an answer may have waited for the disk, and be older than the last.
void DaemonLink::take_status(const message::Received& answer) {
  auto status = answer.result<message::Status>();
  const auto run_of = [](const message::Status& each) {
    return std::pair(each.process, each.session ? each.session->run : 0);
  };
  if (run_of(status) != run_of(status_) || status.elapsed_s >= status_.elapsed_s) {
    status_ = std::move(status);
  }
}

DaemonLink::Then DaemonLink::answer_to(const Call& request, const Then& then) {
  return [this, then, is_status = request.is_answered_with_status()](const Reply& reply) {
    if (is_status && reply.refusal.isEmpty()) {
      take_status(reply.answer);
      on_status();
    }
    if (then) return then(reply);
    if (!reply.refusal.isEmpty()) on_refusal(reply.refusal);
  };
}

void DaemonLink::ask(const Call& request, const Then& then) {
  desk_->send(request, answer_to(request, then));
}

void DaemonLink::act(const Call& request, const Then& then) {
  if (health_ == Health::kSilent)
    return answer_to(request, then)({{}, "the daemon does not answer"});

  acts_.push_back({request, answer_to(request, then)});
  next_act();
}

void DaemonLink::next_act() {
  if (hand_->busy() || acts_.empty()) return;
  const Order order = std::move(acts_.front());
  acts_.pop_front();
  hand_->send(order.request, [this, then = order.then](const Reply& reply) {
    // The halt came by another connection, so the daemon may have taken it first.
    if (const std::optional<Verb> again = std::exchange(halt_again_, std::nullopt)) {
      halt(*again, [](const Reply&) {});
    }
    if (!reply.refusal.isEmpty()) drop_acts(reply.refusal);
    then(reply);
    next_act();
  });
}

void DaemonLink::drop_acts(const QString& cause) {
  for (const Order& order : std::exchange(acts_, {})) {
    const std::string verb(word_of(order.request.verb));
    order.then({{}, QString::fromStdString(verb) + " was not sent: " + cause});
  }
}

void DaemonLink::halt(Verb verb, const Then& then) {
  if (hand_->busy() && halt_again_ != Verb::kStop) {
    halt_again_ = verb == Verb::kPause ? Verb::kPause : Verb::kStop;
  }
  const auto free = std::ranges::find(halts_, false, &Line::busy);
  (free != halts_.end() ? *free : halts_.back())->send(verb, answer_to(verb, then));
  drop_acts("the rig was halted");
}

bool DaemonLink::idle() const {
  return acts_.empty() && !desk_->busy() && !hand_->busy() &&
         std::ranges::none_of(halts_, &Line::busy);
}

}  // namespace photorig::gui
