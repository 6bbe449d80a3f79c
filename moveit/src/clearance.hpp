// Moves a path off the edge of what the model accepts.
#pragma once

#include "checker.hpp"

namespace kkt_moveit {

/// A planner tests samples and pulls its path tight, so the path clips corners, and timing then rounds it further.
/// This bends the untimed path away from what is refused. Its ends stay, and no waypoint that was valid in the scene
/// and under the path constraints becomes invalid. It proves nothing: that is left to kkt/ProveTrajectory.
void add_clearance(const Checker &checker, const planning_scene::PlanningScene &scene,
                   const moveit_msgs::msg::Constraints &path_constraints, robot_trajectory::RobotTrajectory &path);

}  // namespace kkt_moveit
