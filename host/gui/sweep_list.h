// An experiment's sweeps, as the rows of a list.
#pragma once

#include <QAbstractTableModel>
#include <functional>

#include "host/gui/session_results.h"

namespace photorig::gui {

// A sweep's box is filled while it counts. It changes only when the session says so.
class SweepList final : public QAbstractTableModel {
 public:
  using QAbstractTableModel::QAbstractTableModel;

  // Null for none.
  void show(const Results* results);
  const SweepEntry& at(const QModelIndex& place) const {
    return sweeps_.at(static_cast<std::size_t>(place.row()));
  }

  int rowCount(const QModelIndex& parent) const override {
    return parent.isValid() ? 0 : static_cast<int>(sweeps_.size());
  }
  int columnCount(const QModelIndex& /*parent*/) const override { return 2; }
  Qt::ItemFlags flags(const QModelIndex& place) const override {
    return QAbstractTableModel::flags(place) | Qt::ItemIsUserCheckable;
  }
  QVariant data(const QModelIndex& place, int role) const override;
  bool setData(const QModelIndex& place, const QVariant& value, int role) override;

  std::function<void(std::int64_t sweep, bool keep)> judge;

 private:
  std::vector<SweepEntry> sweeps_;
  std::vector<std::string> conditions_;
};

}  // namespace photorig::gui
