#include "lower_risk.hpp"

#include <algorithm>
#include <random>

namespace kkt_moveit {
namespace {

using Eigen::VectorXd;
using Path = std::vector<VectorXd>;  // of the group's variables

constexpr double SPACING = 0.03;  // between waypoints, in radians or metres; about that of the planner's own checks
constexpr double REACH = 0.06;    // of the differences that give the way downhill: wider than the risk's voxels
constexpr double LEAST_PUSH = 0.02, MOST_PUSH = 0.25;
constexpr double LENGTH_COST = 1e-4;  // as a risk: under that of a take's own surroundings, so risk comes first
constexpr int TRIALS = 120;           // about a tenth of a second for a Panda

/// Evenly spaced points along the same lines, with the same ends.
Path resampled(const Path &path) {
  std::vector<double> travelled{0};
  for (std::size_t i = 1; i < path.size(); ++i) travelled.push_back(travelled.back() + (path[i] - path[i - 1]).norm());
  const double steps = std::ceil(travelled.back() / SPACING);
  Path even{path.front()};
  for (std::size_t step = 1, i = 1; step < steps; ++step) {
    const double at = travelled.back() * step / steps;
    while (travelled[i] < at) ++i;
    even.push_back(path[i] + (path[i - 1] - path[i]) * (travelled[i] - at) / (travelled[i] - travelled[i - 1]));
  }
  even.push_back(path.back());
  return even;
}

class Descent {
 public:
  Descent(const Checker &checker, const planning_scene::PlanningScene &scene,
          const moveit_msgs::msg::Constraints &constraints, const robot_trajectory::RobotTrajectory &path)
      : checker_(checker),
        scene_(scene),
        constraints_(scene.getRobotModel()),
        group_(path.getGroup()),
        state_(path.getFirstWayPoint()),
        points_(path.getWayPointCount()) {
    constraints_.add(constraints, scene.getTransforms());
    for (std::size_t i = 0; i < points_.size(); ++i) path.getWayPoint(i).copyJointGroupPositions(group_, points_[i]);
    // Filled in line by line, so that no corner is cut.
    Path dense{points_.front()};
    for (std::size_t i = 1; i < points_.size(); ++i) {
      const Path line = resampled({points_[i - 1], points_[i]});
      dense.insert(dense.end(), line.begin() + 1, line.end());
    }
    points_ = dense;
    for (const auto &point : points_) risks_.push_back(risk(point));
  }

  void run(robot_trajectory::RobotTrajectory &path) {
    for (int trial = 0; trial < TRIALS && points_.size() > 2; ++trial) try_one();
    path.clear();
    for (const auto &point : points_) {
      state_.setJointGroupPositions(group_, point);
      path.addSuffixWayPoint(state_, 0);
    }
  }

 private:
  /// Bends a stretch round a risky waypoint smoothly: downhill, toward its chord, or both.
  void try_one() {
    std::vector<double> weights(risks_.begin() + 1, risks_.end() - 1);
    for (double &weight : weights) weight += LENGTH_COST;
    const int last = static_cast<int>(points_.size()) - 1;
    const int centre = 1 + std::discrete_distribution<int>(weights.begin(), weights.end())(random_);
    const int half = static_cast<int>(between(4, std::max(5.0, last / 2.0)));
    const int first = std::max(0, centre - half), end = std::min(last, centre + half);
    const auto kind = random_() % 3;
    const double straighten = kind == 0 ? 0 : between(0.1, 1);
    const VectorXd push = downhill(points_[centre], kind == 1 ? 0 : between(LEAST_PUSH, MOST_PUSH));

    Path bent;
    for (int i = first; i <= end; ++i) {
      const double share = double(i - first) / (end - first), weight = std::pow(std::sin(M_PI * share), 2);
      const VectorXd chord = points_[first] + share * (points_[end] - points_[first]);
      bent.push_back(i == end ? points_[i] : points_[i] + weight * (push + straighten * (chord - points_[i])));
    }
    bent = resampled(bent);

    double spare = 0;
    for (int i = first; i < end; ++i) spare += cost(points_[i], points_[i + 1], risks_[i], risks_[i + 1]);
    std::vector<double> risks{risks_[first]};
    for (std::size_t i = 1; i < bent.size(); ++i) {
      risks.push_back(risk(bent[i]));
      spare -= cost(bent[i - 1], bent[i], risks[i - 1], risks[i]);
      if (!(spare > 0)) return;
    }
    if (!std::all_of(bent.begin() + 1, bent.end() - 1, [this](const VectorXd &point) { return valid(point); })) return;
    points_.insert(points_.erase(points_.begin() + first, points_.begin() + end + 1), bent.begin(), bent.end());
    risks_.insert(risks_.erase(risks_.begin() + first, risks_.begin() + end + 1), risks.begin(), risks.end());
  }

  static double cost(const VectorXd &from, const VectorXd &to, double risk_from, double risk_to) {
    return (to - from).norm() * (LENGTH_COST + (risk_from + risk_to) / 2);
  }

  VectorXd downhill(const VectorXd &point, double length) {
    VectorXd slope = VectorXd::Zero(point.size());
    for (Eigen::Index joint = 0; joint < point.size() && length > 0; ++joint) {
      const VectorXd step = REACH * VectorXd::Unit(point.size(), joint);
      slope[joint] = std::log((risk(point - step) + LENGTH_COST) / (risk(point + step) + LENGTH_COST));
    }
    return length * slope.normalized();
  }

  /// Uniform in the logarithm.
  double between(double low, double high) {
    return low * std::pow(high / low, std::uniform_real_distribution<double>()(random_));
  }

  double risk(const VectorXd &point) {
    state_.setJointGroupPositions(group_, point);
    row_.clear();
    checker_.append_row(state_, row_);
    return checker_.model().risk(row_);
  }

  bool valid(const VectorXd &point) {
    state_.setJointGroupPositions(group_, point);
    state_.update();
    return within_limits(state_, *group_) && scene_.isStateValid(state_, constraints_, group_->getName());
  }

  const Checker &checker_;
  const planning_scene::PlanningScene &scene_;
  kinematic_constraints::KinematicConstraintSet constraints_;
  const moveit::core::JointModelGroup *group_;
  moveit::core::RobotState state_;
  Path points_;
  std::vector<double> risks_, row_;
  std::mt19937 random_{0};
};

}  // namespace

void lower_risk(const Checker &checker, const planning_scene::PlanningScene &scene,
                const moveit_msgs::msg::Constraints &path_constraints, robot_trajectory::RobotTrajectory &path) {
  if (!checker.blocked().empty() || !checker.model().has_surroundings() || checker.max_risk() == 0) return;
  if (!path.getGroup() || path.getWayPointCount() < 2) return;
  for (const auto *joint : path.getGroup()->getActiveJointModels()) {
    if (joint->getVariableCount() != 1) return;  // a planar or floating joint's values cannot be added and scaled
  }
  path.unwind();
  Descent(checker, scene, path_constraints, path).run(path);
}

}  // namespace kkt_moveit
