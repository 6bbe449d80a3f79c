// The model that the plugins of one process answer from: a file, or the safety node's.
#pragma once

#include <atomic>
#include <chrono>
#include <diagnostic_msgs/msg/diagnostic_array.hpp>
#include <kkt_constraint_learning/msg/model.hpp>
#include <kkt_constraint_learning/msg/safety_status.hpp>
#include <mutex>
#include <thread>

#include "checker.hpp"

namespace kkt_moveit {

/// Has a node and threads of its own, so that a busy planner does not delay a withdrawal. Reports on /diagnostics.
class ModelSource {
 public:
  /// Shared by all that ask for this robot.
  static std::shared_ptr<ModelSource> for_robot(const moveit::core::RobotModelConstPtr &robot);

  explicit ModelSource(moveit::core::RobotModelConstPtr robot);
  ~ModelSource();

  /// Never null. Ask again for each state or trajectory, since the model can be withdrawn at any time.
  std::shared_ptr<const Checker> checker() const;

 private:
  using Clock = std::chrono::steady_clock;
  using ModelMessage = kkt_constraint_learning::msg::Model;
  using Status = kkt_constraint_learning::msg::SafetyStatus;

  void start();
  void follow();
  void receive(const ModelMessage &message);
  void receive(const Status &status);
  void choose();
  void report();

  const moveit::core::RobotModelConstPtr robot_;
  Settings settings_;

  std::shared_ptr<const Checker> current_;  // read and written atomically
  std::atomic<Clock::time_point> expiry_{Clock::time_point::max()};
  const std::shared_ptr<const Checker> expired_ = std::make_shared<Checker>("no model: the safety node is gone");

  std::mutex mutex_;  // for the three below
  std::shared_ptr<const Checker> held_;
  std::string held_id_;  // empty if `held_` only carries a reason
  std::optional<Status> status_;

  std::string logged_;
  rclcpp::Node::SharedPtr node_;
  std::vector<std::shared_ptr<void>> handles_;
  rclcpp::Publisher<diagnostic_msgs::msg::DiagnosticArray>::SharedPtr diagnostics_;
  std::atomic<bool> running_{true};
  std::vector<std::thread> threads_;
};

}  // namespace kkt_moveit
