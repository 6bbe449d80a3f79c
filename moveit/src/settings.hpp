// The parameters of the process that loaded the plugins.
#pragma once

#include "compat.hpp"

namespace kkt_moveit {

struct Settings {
  std::string model;  ///< a file; empty to follow the safety node
  double max_risk = 0;
  std::vector<std::string> ignored_joints;  ///< locked in the model, yet free to be anywhere
  bool states_only = false;                 ///< leave constraints on controls, steps and time unchecked

  std::string error;                        ///< a parameter that cannot be used, and the remedy
  std::vector<std::string> open_pipelines;  ///< for each pipeline whose plans would not be proved, why
};

/// MoveIt hands a collision plugin no node, so this reads what the command line gives to move_group or to `node`.
Settings read_settings(rclcpp::Node &node);

}  // namespace kkt_moveit
