// Whether a model was learned for the robot that MoveIt plans for.
#pragma once

#include <kkt_constraint_learning/model.hpp>

#include "compat.hpp"

namespace kkt_moveit {

struct RobotMatch {
  std::string difference;                  ///< the first one found; empty if it is the same robot
  const moveit::core::LinkModel *root{};   ///< MoveIt's link that the model's positions are relative to
  std::vector<std::string> unknown_links;  ///< moving links with collision geometry that only MoveIt has
};

/// Either URDF may have links that the other lacks. Those that both have must move alike.
RobotMatch match_robot(const kkt::Model &model, const moveit::core::RobotModel &robot);

}  // namespace kkt_moveit
