#include "host/gui/sweep_list.h"

#include "host/gui/theme.h"
#include "host/gui/widgets.h"
#include "host/gui/wording.h"

namespace photorig::gui {

void SweepList::show(const Results* results) {
  const std::vector<SweepEntry> sweeps =
      results != nullptr ? results->sweeps : std::vector<SweepEntry>();
  const bool grown = !sweeps_.empty() && sweeps.size() >= sweeps_.size() &&
                     sweeps.front().number == sweeps_.front().number;
  if (results != nullptr) conditions_ = results->measured.conditions;
  if (!grown) {
    beginResetModel();
    sweeps_ = sweeps;
    endResetModel();
    return;
  }
  const bool longer = sweeps.size() > sweeps_.size();
  if (longer) beginInsertRows({}, rowCount({}), static_cast<int>(sweeps.size()) - 1);
  sweeps_ = sweeps;
  if (longer) endInsertRows();
  Q_EMIT dataChanged(index(0, 0), index(rowCount({}) - 1, 1));
}

QVariant SweepList::data(const QModelIndex& place, int role) const {
  const SweepEntry& sweep = at(place);
  if (role == Qt::ForegroundRole && !sweep.ok()) return current_theme().warning;
  if (role == Qt::CheckStateRole && place.column() == 0) {
    return sweep.ok() ? Qt::Checked : Qt::Unchecked;
  }
  if (role != Qt::DisplayRole && role != Qt::ToolTipRole) return {};
  if (place.column() == 0 && role == Qt::DisplayRole) return QString::number(sweep.number);
  if (place.column() == 0)
    return sweep.ok() ? "Click the box to reject" : "Click the box to restore";
  const auto condition = static_cast<std::size_t>(sweep.condition - 1);
  const QString text = qs((sweep.ok() ? "" : quantity_of(sweep.status).name + ": ") +
                          (condition < conditions_.size() ? conditions_[condition] : ""));
  return role == Qt::DisplayRole ? text : "<qt>" + text.toHtmlEscaped() + "</qt>";
}

bool SweepList::setData(const QModelIndex& place, const QVariant& /*value*/, int role) {
  if (role == Qt::CheckStateRole) judge(at(place).number, !at(place).ok());
  return role == Qt::CheckStateRole;
}

}  // namespace photorig::gui
