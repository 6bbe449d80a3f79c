// FCL, and the model too: a state that the model does not accept is in collision.
#include <pluginlib/class_list_macros.hpp>

#include "model_source.hpp"

namespace kkt_moveit {
namespace {

using collision_detection::AllowedCollisionMatrix;
using collision_detection::CollisionEnvFCL;
using collision_detection::CollisionEnvPtr;
using collision_detection::CollisionRequest;
using collision_detection::CollisionResult;
using collision_detection::WorldPtr;
using moveit::core::RobotModelConstPtr;
using moveit::core::RobotState;

/// No entry of the allowed collision matrix lifts the model.
class Environment : public CollisionEnvFCL {
 public:
  Environment(const RobotModelConstPtr &robot, const WorldPtr &world)
      : CollisionEnvFCL(robot, world), source_(ModelSource::for_robot(robot)) {}
  explicit Environment(const RobotModelConstPtr &robot)
      : CollisionEnvFCL(robot), source_(ModelSource::for_robot(robot)) {}
  Environment(const Environment &other, const WorldPtr &world)
      : CollisionEnvFCL(other, world), source_(other.source_) {}

  void checkRobotCollision(const CollisionRequest &request, CollisionResult &result,
                           const RobotState &state) const override {
    if (!settled_by_model(request, result, state)) CollisionEnvFCL::checkRobotCollision(request, result, state);
    limit_distance(request, result, state);
  }

  void checkRobotCollision(const CollisionRequest &request, CollisionResult &result, const RobotState &state,
                           const AllowedCollisionMatrix &allowed) const override {
    if (!settled_by_model(request, result, state))
      CollisionEnvFCL::checkRobotCollision(request, result, state, allowed);
    limit_distance(request, result, state);
  }

  // FCL has no continuous check: it logs an error and reports no collision. The model has one.
  void checkRobotCollision(const CollisionRequest &request, CollisionResult &result, const RobotState &from,
                           const RobotState &to) const override {
    CollisionEnvFCL::checkRobotCollision(request, result, from, to);
    result.collision |= !accepts_between(from, to);
  }

  void checkRobotCollision(const CollisionRequest &request, CollisionResult &result, const RobotState &from,
                           const RobotState &to, const AllowedCollisionMatrix &allowed) const override {
    CollisionEnvFCL::checkRobotCollision(request, result, from, to, allowed);
    result.collision |= !accepts_between(from, to);
  }

 private:
  /// True if the model refuses the state and the caller wants nothing more that FCL could add.
  bool settled_by_model(const CollisionRequest &request, CollisionResult &result, const RobotState &state) const {
    const auto checker = source_->checker();
    if (checker->accepts(state)) return false;
    result.collision = true;
    const bool has_room = request.contacts && result.contact_count < request.max_contacts;
    if (has_room || request.verbose) {
      const Refusal refusal = checker->explain(state);
      if (request.verbose) RCLCPP_INFO(logger(), "The model refuses this state: %s", refusal.reason.c_str());
      if (has_room) add_contact(refusal, result);
    }
    return !request.distance && !request.cost && !(request.contacts && result.contact_count < request.max_contacts);
  }

  /// Callers that slow down by distance must not see room round a refused state.
  void limit_distance(const CollisionRequest &request, CollisionResult &result, const RobotState &state) const {
    if (request.distance && !source_->checker()->accepts(state)) result.distance = std::min(result.distance, 0.0);
  }

  bool accepts_between(const RobotState &from, const RobotState &to) const {
    const auto checker = source_->checker();
    if (!checker->accepts(from) || !checker->accepts(to)) return false;
    std::vector<double> start, end;
    checker->append_row(from, start);
    checker->append_row(to, end);
    return checker->model().is_safe_between(start, end, checker->max_risk());
  }

  static void add_contact(const Refusal &refusal, CollisionResult &result) {
    collision_detection::Contact contact{};
    contact.body_name_1 = refusal.link;
    contact.body_type_1 = collision_detection::BodyTypes::ROBOT_LINK;
    contact.body_name_2 = "kkt: " + refusal.constraint;  // the bridge knows the plugin by this prefix
    contact.body_type_2 = collision_detection::BodyTypes::WORLD_OBJECT;
    contact.pos = contact.nearest_points[0] = contact.nearest_points[1] = refusal.position;
    contact.normal = Eigen::Vector3d::UnitZ();
    contact.depth = 0;
    result.contacts[{contact.body_name_1, contact.body_name_2}].push_back(contact);
    ++result.contact_count;
  }

  std::shared_ptr<ModelSource> source_;
};

class Allocator : public collision_detection::CollisionDetectorAllocatorTemplate<Environment, Allocator> {
 public:
  inline static const std::string NAME = DETECTOR;
};

}  // namespace

class CollisionPlugin : public collision_detection::CollisionPlugin {
 public:
  bool initialize(const planning_scene::PlanningScenePtr &scene) const override {
    scene->allocateCollisionDetector(Allocator::create());
    return true;
  }
};

}  // namespace kkt_moveit

PLUGINLIB_EXPORT_CLASS(kkt_moveit::CollisionPlugin, collision_detection::CollisionPlugin)
