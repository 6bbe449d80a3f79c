// Moves a path toward less risk.
#pragma once

#include "checker.hpp"

namespace kkt_moveit {

/// A planner treats every state within `max_risk` alike, so its path wanders along that limit, where things are most
/// likely to be. This lowers the risk summed along the untimed path. Its ends stay, and each waypoint that it moves is
/// valid in the scene and under the path constraints. It does nothing unless the model has surroundings.
void lower_risk(const Checker &checker, const planning_scene::PlanningScene &scene,
                const moveit_msgs::msg::Constraints &path_constraints, robot_trajectory::RobotTrajectory &path);

}  // namespace kkt_moveit
