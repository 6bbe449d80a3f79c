// MoveIt's headers, under the names that each of its releases gives them.
#pragma once

#if __has_include(<moveit/planning_scene/planning_scene.hpp>)
#include <moveit/collision_detection/collision_plugin.hpp>
#include <moveit/collision_detection_fcl/collision_env_fcl.hpp>
#include <moveit/kinematic_constraints/kinematic_constraint.hpp>
#include <moveit/planning_scene/planning_scene.hpp>
#include <moveit/robot_trajectory/robot_trajectory.hpp>
#else
#include <moveit/collision_detection/collision_plugin.h>
#include <moveit/collision_detection_fcl/collision_env_fcl.h>
#include <moveit/kinematic_constraints/kinematic_constraint.h>
#include <moveit/planning_scene/planning_scene.h>
#include <moveit/robot_trajectory/robot_trajectory.h>
#endif

#if !KKT_RESPONSE_ADAPTERS
#include <moveit/planning_request_adapter/planning_request_adapter.h>
#elif __has_include(<moveit/planning_interface/planning_response_adapter.hpp>)
#include <moveit/planning_interface/planning_response_adapter.hpp>
#else
#include <moveit/planning_interface/planning_response_adapter.h>
#endif

#include <rclcpp/rclcpp.hpp>

namespace kkt_moveit {

inline const std::string DETECTOR = "kkt/Collision";
inline const std::string PROVE_TRAJECTORY = "kkt/ProveTrajectory";

inline rclcpp::Logger logger() { return rclcpp::get_logger("kkt_moveit"); }

}  // namespace kkt_moveit
