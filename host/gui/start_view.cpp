#include "host/gui/start_view.h"

#include <QComboBox>
#include <QFileInfo>
#include <QFormLayout>
#include <QListWidget>
#include <QStackedLayout>
#include <QTimer>

#include "host/client/socket_path.h"
#include "host/gui/rig_setup.h"
#include "host/gui/session_form.h"
#include "protocols/errors.h"
#include "protocols/rig/rig.h"
#include "protocols/version.h"

namespace photorig::gui {
namespace {

constexpr int kMostRecent = 12;

// Practice is on a bench with the hum, drift and noise of a real one.
constexpr auto kPresets = std::to_array<std::pair<const char*, const char*>>(
    {{"sim:bee-green+typical", "Simulated honeybee, green receptor"},
     {"sim:bee-blue+typical", "Simulated honeybee, blue receptor"},
     {"sim:bee-uv+typical", "Simulated honeybee, UV receptor"},
     {"sim:fast-fly+typical", "Simulated fast fly"},
     {"sim:mouse-erg+typical", "Simulated mouse, ERG"},
     {"sim:limulus+typical", "Simulated Limulus lateral eye"},
     {"sim:limulus-adapting+typical", "Simulated Limulus, slowly adapting"},
     {"sim:limulus-ventral+typical", "Simulated Limulus ventral eye, with bumps"}});

bool is_simulated_rig(const QString& rig) {
  try {
    return is_simulated(load_rig_text(rig.toStdString()));
  } catch (const InputError&) {
    return false;  // the daemon will say what is wrong with it
  }
}

// All of this user's, or only the one at `named`.
std::vector<ListedDaemon> running_daemons(const QString& named) {
  try {
    if (named.isEmpty()) return live_daemons();
    if (!listener_at(named.toStdString())) return {};
  } catch (const std::runtime_error&) {
    return {};
  }
  return {{QFileInfo(named).absoluteFilePath().toStdString()}};
}

class StartView final : public View {
 public:
  StartView(const DaemonOrder& order, const Doors& doors) : socket_(order.socket), doors_(doors) {
    for (const auto& [preset, words] : kPresets) rigs_->addItem(words, preset);
    rigs_->setObjectName("rig");
    rigs_->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
    speeds_->setObjectName("speed");
    for (const QString speed : {"1", "3", "10", "30"}) {
      speeds_->addItem(speed == "1" ? "Real time" : speed + " times real time", speed);
    }
    // Quick enough for a first curve within half a minute, and slow enough to watch.
    choose_speed(order.speed.isEmpty() ? remembered("speed", "3").toString() : order.speed);
    connect(rigs_, &QComboBox::currentIndexChanged, this,
            [this] { speeds_->setEnabled(is_simulated_rig(rig())); });
    // A preset may have been remembered without its disturbances.
    QString last = remembered("rig");
    if (rigs_->findData(last + "+typical") >= 0) last += "+typical";
    for (const QString& rig : {remembered("rig_file"), last, order.rig}) choose_rig(rig);

    const auto browse = [this] {
      choose_file(this, "Choose a rig file", "Rigs (*.toml)",
                  [this](const QString& path) { choose_rig(path); });
    };
    form_->rows().insertRow(0, "Rig",
                            row({{rigs_, 1},
                                 button("Rig file…", "rig file", browse),
                                 button(
                                     "Set up…", "set up rig", [this] { offer_setup(); },
                                     "Make or change a rig file")}));
    form_->rows().insertRow(1, "Simulation", speeds_);
    start_->setProperty("role", "primary");
    start_->setMinimumHeight(38);
    message_->setObjectName("start message");
    QFrame* fresh = card({label("NEW SESSION", "heading"), form_, message_, {}, start_});
    fresh->setFixedWidth(620);
    QFrame* earlier = card({label("EARLIER SESSIONS", "heading"), make_recent_list(),
                            button("Open a session…", "open", doors.choose_session),
                            button(
                                "Replay a session…", "replay", [this] { choose_replay(); },
                                "Play it again as it came, at the simulation's speed")});
    earlier->setFixedWidth(320);
    for (QFrame* each : {fresh, earlier}) each->layout()->setContentsMargins(18, 14, 18, 18);
    daemons_->setObjectName("daemons");
    daemons_->setSizeAdjustPolicy(QComboBox::AdjustToMinimumContentsLengthWithIcon);
    const auto attach = [this] { doors_.attach(daemons_->currentData().toString(), {}); };
    running_ = card({row({running_count_, {daemons_, 1}, button("Attach", "attach", attach)})});
    running_->setProperty("role", "banner");
    QBoxLayout* middle =
        column({label("photorig", "title"),
                label("Choose a rig and start. A simulated one needs no hardware.", "faint"),
                running_, row({fresh, earlier}), label(kSoftwareVersion, "small")});
    middle->setSpacing(10);
    auto* page = new QWidget;
    page->setLayout(column({{}, row({{}, middle, {}}), {}}, 12));
    pages_->addWidget(page);
    setLayout(pages_);

    auto* watch = new QTimer(this);
    connect(watch, &QTimer::timeout, this, [this] { look_for_daemon(); });
    watch->start(1000);
    look_for_daemon();
    if (!order.rig.isEmpty()) launch({});
  }

  bool settled() const override { return !starting_; }

 private:
  QString rig() const { return rigs_->currentData().toString(); }

  void choose_rig(const QString& rig) {
    if (rig.isEmpty()) return;
    if (rigs_->findData(rig) < 0) rigs_->insertItem(0, rig, rig);
    rigs_->setCurrentIndex(rigs_->findData(rig));
  }

  void choose_speed(const QString& speed) {
    if (speeds_->findData(speed) < 0) speeds_->addItem("Speed " + speed, speed);
    speeds_->setCurrentIndex(speeds_->findData(speed));
  }

  QWidget* make_recent_list() {
    auto* list = new QListWidget;
    list->setObjectName("recent");
    list->setHorizontalScrollBarPolicy(Qt::ScrollBarAlwaysOff);
    for (const QString& path : remembered("recent", QStringList()).toStringList()) {
      if (!QFileInfo::exists(path)) continue;
      auto* item = new QListWidgetItem(QFileInfo(path).fileName(), list);
      item->setData(Qt::UserRole, path);
      item->setToolTip("<qt>" + path.toHtmlEscaped() + "</qt>");
    }
    for (const auto signal : {&QListWidget::itemClicked, &QListWidget::itemActivated}) {
      connect(list, signal, this, [this](QListWidgetItem* item) {
        doors_.open_session(item->data(Qt::UserRole).toString());
      });
    }
    return list;
  }

  void look_for_daemon() {
    const std::vector<ListedDaemon> live = running_daemons(socket_);
    running_->setVisible(!starting_ && !live.empty());
    running_count_->setText(live.size() == 1 ? "A rig is running:"
                                             : QString("%1 rigs are running:").arg(live.size()));
    // Each keeps its place, so that the user's choice stays theirs.
    QStringList sockets;
    for (const ListedDaemon& daemon : live) {
      sockets.push_back(qs(daemon.socket));
      if (daemons_->findData(sockets.back()) >= 0) continue;
      daemons_->addItem(qs(daemon_name(daemon)), sockets.back());
    }
    for (int place = daemons_->count() - 1; place >= 0; --place) {
      if (!sockets.contains(daemons_->itemData(place).toString())) daemons_->removeItem(place);
    }
  }

  void say(const QString& text, const char* tone) {
    message_->setText(text);
    set_style(message_, "tone", tone);
  }

  void start() {
    try {
      const NewSession session = form_->take();
      remember("rig", rig());
      remember("speed", speeds_->currentData());
      if (!rig().startsWith("sim:")) remember("rig_file", rig());
      launch(session);
    } catch (const InputError& error) {
      say(error.what(), "danger");
    }
  }

  void offer_setup() {
    if (rig().startsWith("sim:")) return set_up({});
    ask(this, "Change " + rig() + ", or set up another rig?",
        {{"Change it", [this] { set_up(rig()); }}, {"Another", [this] { set_up({}); }}});
  }

  void set_up(const QString& path) {
    if (pages_->count() > 1) return;
    try {
      pages_->setCurrentIndex(pages_->addWidget(make_rig_setup(path, [this](const QString& saved) {
        pages_->currentWidget()->deleteLater();
        pages_->setCurrentIndex(0);
        choose_rig(saved);
        if (!saved.isEmpty()) remember("rig_file", saved);
      })));
    } catch (const InputError& error) {
      say(error.what(), "danger");
    }
  }

  void choose_replay() {
    choose_file(this, "Replay a session", "Sessions (*.prig)", [this](const QString& path) {
      launch({.speed = speeds_->currentData().toString(), .socket = socket_, .replay = path}, {});
    });
  }

  void launch(const NewSession& session) {
    launch({rig(), is_simulated_rig(rig()) ? speeds_->currentData().toString() : "", socket_},
           session);
  }

  void launch(DaemonOrder order, const NewSession& session) {
    if (starting_) return;
    try {
      if (order.socket.isEmpty()) order.socket = qs(usual_socket());
      order.socket = QFileInfo(order.socket).absoluteFilePath();
      if (listener_at(order.socket.toStdString())) {
        throw InputError("a daemon is running already. Attach to it, and shut its rig down first");
      }
    } catch (const std::runtime_error& error) {
      return say(error.what(), "danger");
    }
    starting_ = true;
    start_->setEnabled(false);
    say(order.replay.isEmpty() ? "Connecting to the rig…" : "Opening the session…", "");
    start_daemon(this, order, [this, order, session](const QString& failure) {
      starting_ = false;
      start_->setEnabled(true);
      if (failure.isEmpty()) return doors_.attach(order.socket, session);
      say(failure, "danger");
    });
  }

  QString socket_;
  Doors doors_;
  QStackedLayout* pages_ = new QStackedLayout;  // the start, and over it a rig's set-up
  QComboBox* rigs_ = new QComboBox;
  QComboBox* speeds_ = new QComboBox;
  SessionForm* form_ = new SessionForm;
  QLabel* message_ = paragraph({});
  QPushButton* start_ =
      button("Start", "start", [this] { start(); }, "Connect to the rig and record", "F5");
  QFrame* running_ = nullptr;
  QLabel* running_count_ = label({});
  QComboBox* daemons_ = new QComboBox;
  bool starting_ = false;
};

}  // namespace

View* make_start_view(const DaemonOrder& order, const Doors& doors) {
  return new StartView(order, doors);
}

QString only_daemon(const QString& named) {
  // The variable names a daemon as the option does.
  const QString meant = named.isEmpty() ? qEnvironmentVariable("PHOTORIG_SOCKET") : named;
  if (!meant.isEmpty() && !running_daemons(meant).empty()) {
    return QFileInfo(meant).absoluteFilePath();
  }
  try {
    if (named.isEmpty() && running_daemons({}).size() == 1) {
      return QFileInfo(qs(find_daemon())).absoluteFilePath();
    }
  } catch (const std::runtime_error&) {
    return {};  // it is at a socket of its own, and the start offers it
  }
  return {};
}

ListedDaemon daemon_at(const QString& socket) {
  for (const ListedDaemon& daemon : running_daemons({})) {
    if (is_same_socket(daemon.socket, socket.toStdString())) return daemon;
  }
  return {socket.toStdString()};
}

void remember_session(const QString& path) {
  QStringList recent = remembered("recent", QStringList()).toStringList();
  recent.removeAll(path);
  recent.prepend(path);
  remember("recent", QStringList(recent.mid(0, kMostRecent)));
}

}  // namespace photorig::gui
