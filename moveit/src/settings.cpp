#include "settings.hpp"

#include <rcl/arguments.h>
#include <rcl_yaml_param_parser/parser.h>

#include <algorithm>
#include <iterator>
#include <rclcpp/parameter_map.hpp>
#include <sstream>

namespace kkt_moveit {
namespace {

using Parameters = std::map<std::string, rclcpp::ParameterValue>;
using Names = std::vector<std::string>;

Parameters given_to(rclcpp::Node &node) {
  Parameters parameters = node.get_node_parameters_interface()->get_parameter_overrides();
  const auto context = node.get_node_base_interface()->get_context()->get_rcl_context();
  rcl_params_t *found = nullptr;
  if (rcl_arguments_get_param_overrides(&context->global_arguments, &found) != RCL_RET_OK) {
    throw std::runtime_error("the command line's parameters cannot be read");
  }
  if (!found) return parameters;
  const std::unique_ptr<rcl_params_t, void (*)(rcl_params_t *)> owner(found, rcl_yaml_node_struct_fini);
  const std::string space = node.get_namespace(), move_group = (space == "/" ? "" : space) + "/move_group";
  for (const auto &entry : rclcpp::parameter_map_from(found, move_group.c_str())) {
    for (const auto &parameter : entry.second) parameters[parameter.get_name()] = parameter.get_parameter_value();
  }
  return parameters;
}

/// A list, or the words of a string, which is how Humble lists adapters.
Names names(const Parameters &parameters, const std::string &key) {
  const auto found = parameters.find(key);
  if (found == parameters.end()) return {};
  if (found->second.get_type() == rclcpp::PARAMETER_STRING_ARRAY) return found->second.get<Names>();
  if (found->second.get_type() != rclcpp::PARAMETER_STRING) return {};
  std::istringstream words(found->second.get<std::string>());
  return {std::istream_iterator<std::string>(words), {}};
}

std::string why_open(const Parameters &parameters, const std::string &pipeline) {
  const std::string key = pipeline + (KKT_RESPONSE_ADAPTERS ? ".response_adapters" : ".request_adapters");
  Names adapters = names(parameters, key);
  if (!KKT_RESPONSE_ADAPTERS) std::reverse(adapters.begin(), adapters.end());  // the outermost sees the result last
  const auto proof = std::find(adapters.rbegin(), adapters.rend(), PROVE_TRAJECTORY);
  if (proof == adapters.rend()) return key + " lacks " + PROVE_TRAJECTORY + ", so its plans are not proved";
  for (auto later = proof.base(); later != adapters.end(); ++later) {
    const std::string name = later->substr(later->rfind('/') + 1);
    if (name != "DisplayMotionPath" && name != "ValidateSolution") {
      return *later + " may change a plan after it is proved; put " + PROVE_TRAJECTORY +
             (KKT_RESPONSE_ADAPTERS ? " last in " : " first in ") + key;
    }
  }
  return "";
}

void read(Settings &settings, const Parameters &parameters, const std::string &name) {
  const auto &value = parameters.at(name);
  const auto expect = [&](bool holds, const std::string &what) {
    if (!holds)
      throw std::runtime_error("the parameter " + name + " is " + rclcpp::to_string(value) + "; give " + what);
  };
  if (name == "kkt.model") {
    expect(value.get_type() == rclcpp::PARAMETER_STRING, "the path of a model file");
    settings.model = value.get<std::string>();
  } else if (name == "kkt.max_risk") {
    const bool whole = value.get_type() == rclcpp::PARAMETER_INTEGER;
    expect(whole || value.get_type() == rclcpp::PARAMETER_DOUBLE, "a number from 0 to 1");
    settings.max_risk = whole ? static_cast<double>(value.get<std::int64_t>()) : value.get<double>();
    expect(settings.max_risk >= 0 && settings.max_risk <= 1, "a number from 0 to 1");
  } else if (name == "kkt.ignored_joints") {
    settings.ignored_joints = names(parameters, name);
  } else if (name == "kkt.states_only") {
    expect(value.get_type() == rclcpp::PARAMETER_BOOL, "true or false");
    settings.states_only = value.get<bool>();
  } else if (name.rfind("kkt.", 0) == 0) {
    throw std::runtime_error("there is no parameter " + name +
                             "; there are kkt.model, kkt.max_risk, kkt.ignored_joints and kkt.states_only");
  }
}

}  // namespace

Settings read_settings(rclcpp::Node &node) {
  Settings settings;
  try {
    const Parameters parameters = given_to(node);
    for (const auto &entry : parameters) read(settings, parameters, entry.first);

    Names pipelines = names(parameters, "planning_pipelines");
    if (pipelines.empty()) pipelines = names(parameters, "planning_pipelines.pipeline_names");  // of MoveItCpp
    if (pipelines.empty() &&
        (parameters.count("move_group.planning_plugin") || parameters.count("move_group.planning_plugins"))) {
      pipelines = {"move_group"};  // older configurations have this one alone
    }
    for (const auto &pipeline : pipelines) {
      if (auto why = why_open(parameters, pipeline); !why.empty()) settings.open_pipelines.push_back(why);
    }
  } catch (const std::exception &error) {
    settings.error = error.what();
  }
  return settings;
}

}  // namespace kkt_moveit
