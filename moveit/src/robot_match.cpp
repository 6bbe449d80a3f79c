#include "robot_match.hpp"

#include <urdf_parser/urdf_parser.h>

#include <algorithm>
#include <iomanip>
#include <sstream>

namespace kkt_moveit {
namespace {

// Metres and radians. It lets two URDFs round a right angle differently (1.571), and no more.
constexpr double SAME = 5e-4;

struct Chain {
  Eigen::Isometry3d pose = Eigen::Isometry3d::Identity();  // with every joint at 0
  std::vector<urdf::JointConstSharedPtr> joints;           // the moving ones
};

Chain chain_to(const urdf::ModelInterface &urdf, const std::string &name) {
  Chain chain;
  for (auto link = urdf.getLink(name); link && link->parent_joint; link = link->getParent()) {
    const auto &[at, turn] = link->parent_joint->parent_to_joint_origin_transform;
    chain.pose =
        Eigen::Translation3d(at.x, at.y, at.z) * Eigen::Quaterniond(turn.w, turn.x, turn.y, turn.z) * chain.pose;
    if (link->parent_joint->type != urdf::Joint::FIXED) chain.joints.push_back(link->parent_joint);
  }
  return chain;
}

bool move_alike(const urdf::JointConstSharedPtr &a, const urdf::JointConstSharedPtr &b) {
  const auto axis = [](const urdf::Joint &joint) {
    return Eigen::Vector3d(joint.axis.x, joint.axis.y, joint.axis.z).normalized().eval();
  };
  // MoveIt configurations often give a continuous joint limits, which makes it revolute.
  const auto kind = [](const urdf::Joint &joint) {
    return joint.type == urdf::Joint::CONTINUOUS ? urdf::Joint::REVOLUTE : joint.type;
  };
  if (a->name != b->name || kind(*a) != kind(*b) || (axis(*a) - axis(*b)).norm() > SAME) return false;
  if (!a->mimic || !b->mimic) return !a->mimic && !b->mimic;
  return a->mimic->joint_name == b->mimic->joint_name && std::abs(a->mimic->offset - b->mimic->offset) <= SAME &&
         std::abs(a->mimic->multiplier - b->mimic->multiplier) <= SAME;
}

}  // namespace

RobotMatch match_robot(const kkt::Model &model, const moveit::core::RobotModel &robot) {
  RobotMatch match{"", robot.getRootLink(), {}};
  const auto differs = [&match](const std::string &how) {
    match.difference = how;
    return match;
  };
  if (!model.robot()) return differs("it has no robot; attach it to one with `kkt export --format model`");
  const auto &variables = robot.getVariableNames();
  for (const auto &name : model.states()) {
    if (std::find(variables.begin(), variables.end(), name) == variables.end()) {
      return differs("MoveIt's robot has no joint " + name);
    }
  }
  const auto learned = urdf::parseURDF(model.robot()->urdf);
  if (!learned) return differs("MoveIt cannot read the model's URDF");
  const auto &planned = *robot.getURDF();

  if (robot.hasLinkModel(model.robot()->root)) match.root = robot.getLinkModel(model.robot()->root);
  const Chain base = chain_to(planned, match.root->getName());
  if (!base.joints.empty()) {
    return differs("its root link " + match.root->getName() + " rides on MoveIt's joint " + base.joints[0]->name);
  }
  for (const auto *link : robot.getLinkModels()) {
    const std::string &name = link->getName();
    const Chain theirs = chain_to(planned, name);
    if (!learned->getLink(name)) {
      if (!link->getShapes().empty() && !theirs.joints.empty()) match.unknown_links.push_back(name);
      continue;
    }
    const Chain ours = chain_to(*learned, name);
    if (!std::equal(ours.joints.begin(), ours.joints.end(), theirs.joints.begin(), theirs.joints.end(), move_alike)) {
      return differs("the joints that move the link " + name + " differ in name, kind or axis");
    }
    const Eigen::Isometry3d gap = ours.pose.inverse() * base.pose.inverse() * theirs.pose;
    const double distance = gap.translation().norm(), angle = Eigen::AngleAxisd(gap.linear()).angle();
    if (!(distance <= SAME && angle <= SAME)) {
      std::ostringstream how;
      how << std::setprecision(3) << "the link " << name << " is " << distance << " m and " << angle
          << " rad from where MoveIt's URDF has it";
      return differs(how.str());
    }
  }
  // Joints of one name prove nothing if no link that they move was compared.
  for (const auto &name : model.states()) {
    const std::string &moved = robot.getJointOfVariable(name)->getChildLinkModel()->getName();
    if (!learned->getLink(moved)) return differs("its URDF has no link " + moved + ", which " + name + " moves");
  }
  return match;
}

}  // namespace kkt_moveit
