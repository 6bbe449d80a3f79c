// A model's answers for MoveIt's states and trajectories.
#pragma once

#include <kkt_constraint_learning/model.hpp>
#include <optional>

#include "compat.hpp"
#include "settings.hpp"

namespace kkt_moveit {

inline const std::string ALL_REFUSED = "every state is refused; ";  // the bridge looks for these words

struct Refusal {
  std::string constraint, link, reason;
  Eigen::Vector3d position;  ///< in MoveIt's model frame
};

/// Unlike MoveIt's own test, this lets an unwound continuous joint be past half a turn.
inline bool within_limits(const moveit::core::RobotState &state, const moveit::core::JointModelGroup &group) {
  for (const auto *joint : group.getActiveJointModels()) {
    if (joint->getVariableBounds()[0].position_bounded_ && !state.satisfiesPositionBounds(joint)) return false;
  }
  return true;
}

/// Immutable and thread-safe.
class Checker {
 public:
  /// Refuses every state, for this reason.
  explicit Checker(std::string reason) : blocked_(std::move(reason)) {}
  /// Refuses every state too, if the model is of another robot.
  Checker(kkt::Model model, const moveit::core::RobotModel &robot, const Settings &settings);

  /// Why every state is refused; empty if a model answers.
  const std::string &blocked() const { return blocked_; }
  /// What the model does not cover; usually empty.
  const std::string &caveat() const { return caveat_; }

  bool accepts(const moveit::core::RobotState &state) const;
  /// Slower, for a state that is not accepted.
  Refusal explain(const moveit::core::RobotState &state) const;
  /// Why the trajectory is not proved; empty if it is.
  std::string objection(const robot_trajectory::RobotTrajectory &trajectory) const;

  // The rest is only for a checker that is not blocked.
  const kkt::Model &model() const { return *model_; }
  double max_risk() const { return max_risk_; }
  /// MoveIt's index of each of the model's states.
  const std::vector<int> &variables() const { return variables_; }
  void append_row(const moveit::core::RobotState &state, std::vector<double> &rows) const;

 private:
  struct Lock {
    const moveit::core::JointModel *joint;
    double value, tolerance;
  };

  const Lock *broken_lock(const moveit::core::RobotState &state) const;
  std::vector<double> spline_rows(const robot_trajectory::RobotTrajectory &trajectory) const;
  /// A limit on a step is a limit on speed only between rows that are as far apart in time as the model's.
  std::vector<double> rows_every(double period, const robot_trajectory::RobotTrajectory &trajectory) const;

  std::string blocked_, caveat_;
  bool checks_steps_ = false;
  std::optional<kkt::Model> model_;
  double max_risk_ = 0;
  std::vector<int> variables_;
  std::vector<Lock> locks_;
  const moveit::core::LinkModel *root_{};
};

}  // namespace kkt_moveit
