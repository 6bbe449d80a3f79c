#include "clearance.hpp"

#include <algorithm>

namespace kkt_moveit {
namespace {

using Eigen::VectorXd;
using moveit::core::RobotState;

// In radians. A sliding joint gets a fifth as many metres, which moves a hand about as far as a wrist joint does.
constexpr double CLEARANCE = 0.01;  // wanted along each joint: several times what timing moves a path by
constexpr double SPACING = 0.04;    // the most between two waypoints
constexpr double METRES_PER_RADIAN = 0.2;
constexpr int SPREAD = 4;   // waypoints on each side that share a push, so that the path stays smooth
constexpr int ROUNDS = 30;  // each moves a waypoint by at most half the clearance

class Bender {
 public:
  Bender(const Checker &checker, const planning_scene::PlanningScene &scene,
         const moveit_msgs::msg::Constraints &constraints, robot_trajectory::RobotTrajectory &path)
      : checker_(checker),
        scene_(scene),
        constraints_(scene.getRobotModel()),
        path_(path),
        units_(VectorXd::Zero(checker.variables().size())) {
    constraints_.add(constraints, scene.getTransforms());
    for (Eigen::Index column = 0; column < units_.size(); ++column) {
      const auto *joint = scene.getRobotModel()->getJointOfVariable(checker.variables()[column]);
      if (!path.getGroup()->hasJointModel(joint->getName())) continue;
      units_[column] = joint->getType() == moveit::core::JointModel::PRISMATIC ? METRES_PER_RADIAN : 1;
    }
  }

  void run() {
    subdivide();
    const int count = static_cast<int>(path_.getWayPointCount());
    std::vector<double> travelled{0};
    for (int i = 0; i < count; ++i) rows_.push_back(row(path_.getWayPoint(i)));
    for (int i = 1; i < count; ++i) travelled.push_back(travelled.back() + length(rows_[i] - rows_[i - 1]));
    // The ends may lie on the edge, so the clearance asked for grows from nothing there.
    std::vector<double> wanted;
    for (const double s : travelled) wanted.push_back(std::min(CLEARANCE, std::min(s, travelled.back() - s) / 10));

    std::vector<bool> moved(count, true);
    for (int round = 0; round < ROUNDS && std::count(moved.begin(), moved.end(), true); ++round) {
      std::vector<VectorXd> pushes(count, VectorXd::Zero(units_.size()));
      const auto push = [&](int at, const VectorXd &direction) {
        for (int i = std::max(1, at - SPREAD); i <= std::min(count - 2, at + SPREAD); ++i) {
          pushes[i] += direction * (1 + std::cos(M_PI * (i - at) / (SPREAD + 1))) / 2;
        }
      };
      for (int i = 0; i + 1 < count; ++i) {
        if (!moved[i] && !moved[i + 1]) continue;
        if (i > 0) push(i, away(rows_[i], wanted[i]));
        const VectorXd between = away_between(i, std::max(wanted[i], wanted[i + 1]));
        push(i, between);
        push(i + 1, between);
      }
      // Shrinking steps let a path settle in a passage that is narrower than the clearance.
      const double shrink = 1 - double(round) / ROUNDS;
      for (int i = 0; i < count; ++i) {
        const VectorXd step = pushes[i] / std::max<double>(SPREAD, pushes[i].norm()) * wanted[i] / 2 * shrink;
        moved[i] = !step.isZero(1e-9) && move(i, rows_[i] + step.cwiseProduct(units_));
      }
    }
  }

 private:
  VectorXd row(const RobotState &state) const {
    VectorXd values(units_.size());
    for (Eigen::Index i = 0; i < values.size(); ++i) values[i] = state.getVariablePosition(checker_.variables()[i]);
    return values;
  }

  double length(const VectorXd &step) const {
    return (units_.array() > 0).select(step.cwiseQuotient(units_), 0).norm();
  }

  static kkt::Values view(const VectorXd &row) { return {row.data(), static_cast<std::size_t>(row.size())}; }

  void subdivide() {
    path_.unwind();
    robot_trajectory::RobotTrajectory dense(path_.getRobotModel(), path_.getGroup());
    dense.addSuffixWayPoint(path_.getFirstWayPoint(), 0);
    for (std::size_t i = 1; i < path_.getWayPointCount(); ++i) {
      const RobotState &from = path_.getWayPoint(i - 1), &to = path_.getWayPoint(i);
      const double pieces = std::ceil(length(row(to) - row(from)) / SPACING);
      for (int piece = 1; piece < pieces; ++piece) {
        auto between = std::make_shared<RobotState>(from);
        from.interpolate(to, piece / pieces, *between, path_.getGroup());
        dense.addSuffixWayPoint(between, 0);
      }
      dense.addSuffixWayPoint(to, 0);
    }
    dense.unwind();
    path_.swap(dense);
  }

  /// A unit vector toward the joints' accepted sides; zero if both sides of each are alike.
  template <class Accepts>
  VectorXd direction(double reach, Accepts accepts_shifted) const {
    VectorXd toward = VectorXd::Zero(units_.size()), shift = toward;
    for (Eigen::Index joint = 0; joint < units_.size(); ++joint) {
      if (units_[joint] == 0) continue;
      for (const double side : {-1.0, 1.0}) {
        shift[joint] = side * reach * units_[joint];
        toward[joint] += side * accepts_shifted(shift);
      }
      shift[joint] = 0;
    }
    return toward.normalized();
  }

  VectorXd away(const VectorXd &from, double reach) const {
    return direction(reach, [&](const VectorXd &shift) {
      return checker_.model().is_safe(view(from + shift), checker_.max_risk());
    });
  }

  /// For a step that clips something. Looks further and further aside for a way past.
  VectorXd away_between(int step, double reach) const {
    const auto proved = [&](const VectorXd &shift) {
      return checker_.model().is_safe_between(view(rows_[step] + shift), view(rows_[step + 1] + shift),
                                              checker_.max_risk());
    };
    VectorXd toward = VectorXd::Zero(units_.size());
    if (proved(toward)) return toward;
    for (int doubling = 0; doubling < 4 && toward.isZero(); ++doubling)
      toward = direction(reach * (1 << doubling), proved);
    return toward;
  }

  bool move(int waypoint, const VectorXd &to) {
    RobotState &state = *path_.getWayPointPtr(waypoint);
    RobotState moved(state);
    for (Eigen::Index i = 0; i < to.size(); ++i) moved.setVariablePosition(checker_.variables()[i], to[i]);
    moved.update();
    state.update();
    const auto valid = [this](const RobotState &each) {
      return scene_.isStateValid(each, constraints_, path_.getGroupName());
    };
    if (!within_limits(moved, *path_.getGroup()) || (!valid(moved) && valid(state))) return false;
    state = moved;
    rows_[waypoint] = to;
    return true;
  }

  const Checker &checker_;
  const planning_scene::PlanningScene &scene_;
  kinematic_constraints::KinematicConstraintSet constraints_;
  robot_trajectory::RobotTrajectory &path_;
  VectorXd units_;  // for each of the model's states; 0 for one that the group does not move
  std::vector<VectorXd> rows_;
};

}  // namespace

void add_clearance(const Checker &checker, const planning_scene::PlanningScene &scene,
                   const moveit_msgs::msg::Constraints &path_constraints, robot_trajectory::RobotTrajectory &path) {
  if (checker.blocked().empty() && path.getGroup() && path.getWayPointCount() > 1) {
    Bender(checker, scene, path_constraints, path).run();
  }
}

}  // namespace kkt_moveit
