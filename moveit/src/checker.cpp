#include "checker.hpp"

#include <algorithm>
#include <iomanip>
#include <sstream>

#include "robot_match.hpp"

namespace kkt_moveit {
namespace {

// How far a locked joint may be from its value: above an encoder's noise, and within the default `tolerance`.
constexpr double LOCK_METRES = 0.002, LOCK_RADIANS = 0.01;
// Chords for each step of a controller's spline. They stray from it 1/16 as far as the step's one chord does.
constexpr int CHORDS = 4;

std::string joined(const std::vector<std::string> &names) {
  std::string text;
  for (const auto &name : names) text += (text.empty() ? "" : ", ") + name;
  return text;
}

/// The polynomial that joint_trajectory_controller follows between two waypoints, at the share `s` of `dt` seconds.
double spline(const moveit::core::RobotState &a, const moveit::core::RobotState &b, int index, double dt, double s) {
  const double start = a.getVariablePosition(index), rise = b.getVariablePosition(index) - start, r = 1 - s;
  if (!a.hasVelocities() || !b.hasVelocities()) return start + s * rise;
  const double v0 = a.getVariableVelocity(index) * dt, v1 = b.getVariableVelocity(index) * dt;
  if (!a.hasAccelerations() || !b.hasAccelerations()) {
    return start + rise * s * s * (3 - 2 * s) + v0 * s * r * r - v1 * s * s * r;
  }
  const double a0 = a.getVariableAcceleration(index) * dt * dt, a1 = b.getVariableAcceleration(index) * dt * dt;
  return start + rise * s * s * s * (10 - 15 * s + 6 * s * s) + v0 * s * r * r * r * (1 + 3 * s) -
         v1 * r * s * s * s * (1 + 3 * r) + (a0 * r + a1 * s) * s * s * r * r / 2;
}

}  // namespace

Checker::Checker(kkt::Model model, const moveit::core::RobotModel &robot, const Settings &settings)
    : model_(std::move(model)), max_risk_(settings.max_risk) {
  const RobotMatch match = match_robot(*model_, robot);
  if (!match.difference.empty()) {
    blocked_ = "the model is not for this robot: " + match.difference;
    return;
  }
  root_ = match.root;
  for (const auto &name : model_->states()) variables_.push_back(static_cast<int>(robot.getVariableIndex(name)));
  const auto &ignored = settings.ignored_joints;
  for (const auto &[name, value] : model_->robot()->locked) {
    if (!robot.hasJointModel(name) || std::count(ignored.begin(), ignored.end(), name)) continue;
    const auto *joint = robot.getJointModel(name);
    const bool slides = joint->getType() == moveit::core::JointModel::PRISMATIC;
    if (joint->getVariableCount() == 1) locks_.push_back({joint, value, slides ? LOCK_METRES : LOCK_RADIANS});
  }
  if (model_->has_surroundings() && !match.unknown_links.empty()) {
    caveat_ = "the model's URDF lacks " + joined(match.unknown_links) +
              ", which may touch the surroundings unless the problem lists them under `attached`";
  }
  checks_steps_ = !model_->motion_constraints().empty() && !settings.states_only;
}

void Checker::append_row(const moveit::core::RobotState &state, std::vector<double> &rows) const {
  for (const int index : variables_) rows.push_back(state.getVariablePosition(index));
}

const Checker::Lock *Checker::broken_lock(const moveit::core::RobotState &state) const {
  for (const Lock &lock : locks_) {
    if (!(lock.joint->distance(state.getJointPositions(lock.joint), &lock.value) <= lock.tolerance)) return &lock;
  }
  return nullptr;
}

bool Checker::accepts(const moveit::core::RobotState &state) const {
  if (!blocked_.empty() || broken_lock(state)) return false;
  thread_local std::vector<double> row;
  row.clear();
  append_row(state, row);
  return model_->is_safe(row, max_risk_);
}

Refusal Checker::explain(const moveit::core::RobotState &state) const {
  if (!blocked_.empty()) {
    return {ALL_REFUSED + blocked_, state.getRobotModel()->getRootLinkName(), blocked_, {0, 0, 0}};
  }
  if (const Lock *lock = broken_lock(state)) {
    std::ostringstream why;
    why << lock->joint->getName() << " is at " << *state.getJointPositions(lock->joint)
        << ", and the model locks it at " << lock->value
        << "; move it there, learn with it as a state, or list it in kkt.ignored_joints";
    const auto *link = lock->joint->getChildLinkModel();
    return {why.str(), link->getName(), why.str(), state.getGlobalLinkTransform(link).translation()};
  }
  std::vector<double> row;
  append_row(state, row);
  const kkt::StateCheck check = model_->check(row, max_risk_);
  const auto at = check.position.value_or(std::array<double, 3>{});
  return {check.constraint.empty() ? check.reason : check.constraint,
          check.link.empty() ? root_->getName() : check.link, check.reason,
          state.getGlobalLinkTransform(root_) * Eigen::Vector3d(at[0], at[1], at[2])};
}

std::vector<double> Checker::spline_rows(const robot_trajectory::RobotTrajectory &trajectory) const {
  std::vector<double> rows;
  append_row(trajectory.getFirstWayPoint(), rows);
  // Joints outside the group stand still, whatever velocity they had in the start state.
  const auto *group = trajectory.getGroup();
  std::vector<bool> moves;
  for (const int index : variables_) {
    moves.push_back(!group || group->hasJointModel(trajectory.getRobotModel()->getJointOfVariable(index)->getName()));
  }
  for (std::size_t step = 1; step < trajectory.getWayPointCount(); ++step) {
    const auto &from = trajectory.getWayPoint(step - 1), &to = trajectory.getWayPoint(step);
    const double dt = trajectory.getWayPointDurationFromPrevious(step);
    for (int chord = 1; chord < CHORDS; ++chord) {
      for (std::size_t column = 0; column < variables_.size(); ++column) {
        rows.push_back(spline(from, to, variables_[column], moves[column] ? dt : 0, double(chord) / CHORDS));
      }
    }
    append_row(to, rows);
  }
  return rows;
}

std::vector<double> Checker::rows_every(double period, const robot_trajectory::RobotTrajectory &trajectory) const {
  std::vector<double> rows;
  auto state = std::make_shared<moveit::core::RobotState>(trajectory.getFirstWayPoint());
  for (int step = 0; step * period < trajectory.getDuration(); ++step) {
    trajectory.getStateAtDurationFromStart(step * period, state);
    append_row(*state, rows);
  }
  append_row(trajectory.getLastWayPoint(), rows);
  return rows;
}

std::string Checker::objection(const robot_trajectory::RobotTrajectory &trajectory) const {
  if (!blocked_.empty()) return blocked_;
  if (checks_steps_ && !model_->controls().empty()) {
    return "the model has controls (" + joined(model_->controls()) +
           "), which MoveIt does not plan; set kkt.states_only, and check the controls with `kkt check`";
  }
  if (trajectory.empty()) return "it has no waypoints";
  const auto at = [&trajectory](std::size_t waypoint, const char *where, const std::string &reason) {
    std::ostringstream text;
    text << std::setprecision(3) << where << " waypoint " << waypoint << " ("
         << trajectory.getWayPointDurationFromStart(waypoint) << " s): " << reason;
    return text.str();
  };
  std::vector<double> rows;
  for (std::size_t waypoint = 0; waypoint < trajectory.getWayPointCount(); ++waypoint) {
    const moveit::core::RobotState &state = trajectory.getWayPoint(waypoint);
    if (broken_lock(state)) {
      moveit::core::RobotState placed(state);
      placed.update();
      return at(waypoint, "at", explain(placed).reason);
    }
    append_row(state, rows);
  }
  const auto why = [this](const kkt::MotionCheck &motion) {
    const kkt::StateCheck place = model_->check(motion.state, max_risk_);
    return place.accepted ? "it runs too close to the edge of what the model accepts" : place.reason;
  };
  if (const auto lines = model_->check_path(rows, max_risk_); !lines.accepted) {
    return at(lines.row.value_or(0), "after", why(lines));
  }
  const std::vector<double> curve = spline_rows(trajectory);
  for (std::size_t width = variables_.size(), chord = 0; (chord + 2) * width <= curve.size(); ++chord) {
    const double *start = &curve[chord * width];
    if (model_->is_safe_between({start, width}, {start + width, width}, max_risk_)) continue;
    if (const auto slowly = model_->check_path({start, 2 * width}, max_risk_); !slowly.accepted) {
      return at(chord / CHORDS, "on a controller's spline after", why(slowly));
    }
  }
  if (checks_steps_) {
    const auto period = model_->time_step();
    const auto steps = model_->check_motion(period ? rows_every(*period, trajectory) : rows, {}, max_risk_);
    if (!steps.accepted) return "in step " + std::to_string(steps.row.value_or(0)) + ": " + steps.reason;
  }
  return "";
}

}  // namespace kkt_moveit
