// Passes what the engine reports to the clients that have subscribed, and to the log. It hears on
// the rig's loop, and speaks on the clients'.
#pragma once

#include <atomic>
#include <vector>

#include "host/daemon/fit_runner.h"
#include "host/daemon/mail.h"
#include "host/daemon/server.h"
#include "host/engine/engine_status.h"
#include "protocols/control/messages.h"

namespace photorig {

class Publisher final : public EngineObserver {
 public:
  Publisher(EventLoop& clients, Server& server, Mail& mail)
      : clients_(clients), server_(server), mail_(mail), fits_(clients) {}

  void on_trace(const Apparatus& apparatus, SampleIndex first,
                std::span<const std::uint16_t> codes) override;
  void on_event(EventReport report) override;
  void on_sweep(SweepReport report) override;
  bool wants_sweeps() const override;
  // For a replay, whose loop is the clients'.
  bool is_behind() const override;

 private:
  struct TraceBlock {
    SampleIndex first = 0;
    double rate_hz = 0;
    std::vector<ChannelScale> scales;
    std::vector<std::uint16_t> codes;

    SampleIndex samples() const { return std::ssize(codes) / std::ssize(scales); }
    message::Trace in_units() const;
  };

  void send_trace();
  // Subscribers with less than `backlog_bytes` unsent.
  std::vector<std::shared_ptr<ClientLink>> audience(Topic topic, std::size_t backlog_bytes) const;
  void send(Topic topic, std::size_t backlog_bytes, std::string message) const;
  void start_fits(const ResultsReport& results);

  EventLoop& clients_;
  Server& server_;
  Mail& mail_;
  std::optional<TraceBlock> gathered_;  // on the rig's loop
  std::atomic<std::size_t> codes_on_their_way_ = 0;
  FitRunner fits_;
};

}  // namespace photorig
