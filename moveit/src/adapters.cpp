// Two steps of a planning pipeline: one before time parameterisation, and one after it.
#include <mutex>
#include <pluginlib/class_list_macros.hpp>

#include "clearance.hpp"
#include "lower_risk.hpp"
#include "model_source.hpp"

namespace kkt_moveit {

using planning_interface::MotionPlanRequest;
using planning_interface::MotionPlanResponse;
using planning_scene::PlanningScene;
using planning_scene::PlanningSceneConstPtr;
using robot_trajectory::RobotTrajectory;

#if KKT_RESPONSE_ADAPTERS
using MoveItAdapter = planning_interface::PlanningResponseAdapter;
#else
using MoveItAdapter = planning_request_adapter::PlanningRequestAdapter;
#endif

/// Acts on a planner's result, in either of MoveIt's interfaces.
class Adapter : public MoveItAdapter {
 public:
  void initialize(const rclcpp::Node::SharedPtr &, const std::string &) override {}

#if KKT_RESPONSE_ADAPTERS
  void adapt(const PlanningSceneConstPtr &scene, const MotionPlanRequest &request,
             MotionPlanResponse &response) const override {
    if (const std::string veto = apply(*scene, request, response.trajectory); !veto.empty()) {
      response.error_code = moveit::core::MoveItErrorCode::INVALID_MOTION_PLAN;
      response.error_code.message = veto;
      response.error_code.source = getDescription();
    }
  }
#else
  bool adaptAndPlan(const PlannerFn &planner, const PlanningSceneConstPtr &scene, const MotionPlanRequest &request,
                    MotionPlanResponse &response, std::vector<std::size_t> &) const override {
    try {
      if (!planner(scene, request, response)) return false;
      if (apply(*scene, request, response.trajectory_).empty()) return true;
      response.error_code_.val = moveit_msgs::msg::MoveItErrorCodes::INVALID_MOTION_PLAN;
    } catch (const std::exception &error) {  // MoveIt would plan again, without this adapter
      RCLCPP_ERROR(logger(), "The planner failed: %s", error.what());
      response.trajectory_.reset();
      response.error_code_.val = moveit_msgs::msg::MoveItErrorCodes::FAILURE;
    }
    return false;
  }
#endif

 private:
  /// Returns the reason for a veto, or nothing.
  virtual std::string run(const Checker &checker, const PlanningScene &scene, const MotionPlanRequest &request,
                          RobotTrajectory &trajectory) const = 0;

  /// Never throws, since MoveIt keeps the plan when an adapter does. A vetoed trajectory is removed.
  std::string apply(const PlanningScene &scene, const MotionPlanRequest &request,
                    robot_trajectory::RobotTrajectoryPtr &trajectory) const {
    std::string veto = "the planner gave no trajectory";
    try {
      if (trajectory) veto = run(*checker_for(scene), scene, request, *trajectory);
    } catch (const std::exception &error) {
      veto = std::string("the check failed: ") + error.what();
    }
    if (!veto.empty()) {
      RCLCPP_ERROR(logger(), "%s refuses the plan: %s", getDescription().c_str(), veto.c_str());
      trajectory.reset();
    }
    return veto;
  }

  std::shared_ptr<const Checker> checker_for(const PlanningScene &scene) const {
    const std::lock_guard<std::mutex> lock(mutex_);
    source_ = ModelSource::for_robot(scene.getRobotModel());
    return source_->checker();
  }

  mutable std::mutex mutex_;
  mutable std::shared_ptr<ModelSource> source_;  // keeps it alive where the collision plugin is missing
};

class AddClearance : public Adapter {
 public:
  std::string getDescription() const override { return "kkt/AddClearance"; }

 private:
  std::string run(const Checker &checker, const PlanningScene &scene, const MotionPlanRequest &request,
                  RobotTrajectory &trajectory) const override {
    lower_risk(checker, scene, request.path_constraints, trajectory);
    add_clearance(checker, scene, request.path_constraints, trajectory);
    return "";
  }
};

class ProveTrajectory : public Adapter {
 public:
  std::string getDescription() const override { return PROVE_TRAJECTORY; }

 private:
  std::string run(const Checker &checker, const PlanningScene &scene, const MotionPlanRequest &,
                  RobotTrajectory &trajectory) const override {
    if (scene.getCollisionDetectorName() != DETECTOR) {
      RCLCPP_ERROR(logger(), "The planners are not obeying the model: collision_detector is %s; set it to %s",
                   scene.getCollisionDetectorName().c_str(), DETECTOR.c_str());
    }
    std::string objection = checker.objection(trajectory);
    if (objection.empty() && checker.model().has_surroundings()) {
      std::vector<const moveit::core::AttachedBody *> loads;
      trajectory.getFirstWayPoint().getAttachedBodies(loads);
      for (const auto *load : loads) {
        RCLCPP_WARN(logger(), "The model covers the attached object %s only if its problem lists it under `attached`",
                    load->getName().c_str());
      }
    }
    return objection;
  }
};

}  // namespace kkt_moveit

PLUGINLIB_EXPORT_CLASS(kkt_moveit::AddClearance, kkt_moveit::MoveItAdapter)
PLUGINLIB_EXPORT_CLASS(kkt_moveit::ProveTrajectory, kkt_moveit::MoveItAdapter)
