#include "model_source.hpp"

#include <algorithm>
#include <sstream>
#include <utility>

namespace kkt_moveit {
namespace {

using diagnostic_msgs::msg::DiagnosticStatus;
using namespace std::chrono_literals;

// Keeps a damaged status from overflowing the clock.
constexpr double LONGEST_TIMEOUT = 3600;

std::shared_ptr<const Checker> no_model(const std::string &why) {
  return std::make_shared<Checker>("no model: " + why);
}

}  // namespace

std::shared_ptr<ModelSource> ModelSource::for_robot(const moveit::core::RobotModelConstPtr &robot) {
  static std::mutex mutex;
  static std::map<const moveit::core::RobotModel *, std::weak_ptr<ModelSource>> sources;
  const std::lock_guard<std::mutex> lock(mutex);
  auto source = sources[robot.get()].lock();
  if (!source) sources[robot.get()] = source = std::make_shared<ModelSource>(robot);
  return source;
}

ModelSource::ModelSource(moveit::core::RobotModelConstPtr robot) : robot_(std::move(robot)) {
  // If this threw, MoveIt would carry on with FCL alone.
  try {
    start();
  } catch (const std::exception &error) {
    std::atomic_store(&current_, no_model(std::string("the plugin did not start: ") + error.what()));
    RCLCPP_ERROR(logger(), "Every state is refused: %s", checker()->blocked().c_str());
  }
}

ModelSource::~ModelSource() {
  running_ = false;
  for (auto &thread : threads_) thread.join();
}

std::shared_ptr<const Checker> ModelSource::checker() const {
  // Read in the opposite order to `receive`, so that a fresh expiry never vouches for an older model.
  return Clock::now() < expiry_.load() ? std::atomic_load(&current_) : expired_;
}

void ModelSource::start() {
  // A launch file that renames move_group renames this node too, so it must not offer the same services.
  node_ = std::make_shared<rclcpp::Node>(
      "kkt_moveit", rclcpp::NodeOptions().start_parameter_services(false).start_parameter_event_publisher(false));
  settings_ = read_settings(*node_);
  diagnostics_ = node_->create_publisher<diagnostic_msgs::msg::DiagnosticArray>("/diagnostics", 10);
  handles_.push_back(node_->create_wall_timer(1s, [this] { report(); }));
  if (!settings_.error.empty()) {
    current_ = no_model(settings_.error);
  } else if (!settings_.model.empty()) {
    try {
      current_ = std::make_shared<Checker>(kkt::Model::load(settings_.model), *robot_, settings_);
    } catch (const std::exception &error) {
      current_ = no_model(error.what());
    }
  } else {
    follow();
  }
  report();
  // A thread for each callback group: reading a large model must not hold up the heartbeat.
  node_->for_each_callback_group([this](const rclcpp::CallbackGroup::SharedPtr &group) {
    auto executor = std::make_shared<rclcpp::executors::SingleThreadedExecutor>();
    executor->add_callback_group(group, node_->get_node_base_interface());
    threads_.emplace_back([this, executor] {
      try {
        while (running_ && rclcpp::ok()) executor->spin_once(100ms);
      } catch (const std::exception &error) {
        if (rclcpp::ok()) RCLCPP_ERROR(logger(), "The plugin stopped listening: %s", error.what());
      }
    });
  });
}

void ModelSource::follow() {
  rclcpp::SubscriptionOptions apart;
  apart.callback_group = node_->create_callback_group(rclcpp::CallbackGroupType::MutuallyExclusive);
  const auto models = node_->create_subscription<ModelMessage>(
      "safety_model", rclcpp::QoS(1).transient_local(), [this](const ModelMessage &model) { receive(model); }, apart);
  const std::string topic = models->get_topic_name();
  const auto statuses =
      node_->create_subscription<Status>(topic + "/status", 1, [this](const Status &status) { receive(status); });
  handles_.insert(handles_.end(), {apart.callback_group, models, statuses});
  held_ = no_model("none has come on " + topic);
  current_ = no_model("no safety node is heard on " + topic + "; start one, or set kkt.model");
}

void ModelSource::receive(const ModelMessage &message) {
  std::shared_ptr<const Checker> checker;
  std::string id;
  if (message.json.empty()) {
    checker = no_model(message.assumptions.empty() ? "it was withdrawn" : message.assumptions[0]);
  } else {
    try {
      const kkt::Model model = kkt::Model::parse(message.json);
      checker = std::make_shared<Checker>(model, *robot_, settings_);
      id = model.sha256();
    } catch (const std::exception &error) {
      checker = no_model(std::string("the safety node's cannot be read: ") + error.what());
    }
  }
  const std::lock_guard<std::mutex> lock(mutex_);
  held_ = checker;
  held_id_ = id;
  choose();
}

void ModelSource::receive(const Status &status) {
  const std::lock_guard<std::mutex> lock(mutex_);
  status_ = status;
  choose();
  const std::chrono::duration<double> timeout(status.timeout > 0 ? std::min(status.timeout, LONGEST_TIMEOUT) : 0);
  expiry_ = Clock::now() + std::chrono::duration_cast<Clock::duration>(timeout);
}

void ModelSource::choose() {
  if (!status_) return;
  const auto &ids = status_->model_ids;
  auto chosen = held_;
  if (ids.empty()) {
    chosen = no_model(status_->reason);
  } else if (!held_id_.empty() && std::find(ids.begin(), ids.end(), held_id_) == ids.end()) {
    chosen = no_model("the safety node's new one has not come yet");
  }
  std::atomic_store(&current_, chosen);
}

void ModelSource::report() {
  const auto checker = this->checker();
  DiagnosticStatus status;
  const std::string space = node_->get_namespace();
  status.name = (space == "/" ? "" : space) + "/kkt_moveit";
  if (checker->blocked().empty()) {
    std::ostringstream text;
    text << "collision checks obey the model " << checker->model().sha256().substr(0, 12) << ", with max_risk "
         << checker->max_risk() << (checker->caveat().empty() ? "" : "; but ") << checker->caveat();
    status.message = text.str();
    status.level = checker->caveat().empty() ? DiagnosticStatus::OK : DiagnosticStatus::WARN;
  } else {
    status.message = ALL_REFUSED + checker->blocked();
    status.level = DiagnosticStatus::ERROR;
  }
  for (const auto &why : settings_.open_pipelines) {
    status.message += "; a pipeline is not obeying the model: " + why;
    status.level = DiagnosticStatus::ERROR;
  }
  if (std::exchange(logged_, status.message) != status.message) {
    if (status.level == DiagnosticStatus::OK) {
      RCLCPP_INFO(logger(), "%s", status.message.c_str());
    } else if (status.level == DiagnosticStatus::WARN) {
      RCLCPP_WARN(logger(), "%s", status.message.c_str());
    } else {
      RCLCPP_ERROR(logger(), "%s", status.message.c_str());
    }
  }
  diagnostic_msgs::msg::DiagnosticArray array;
  array.header.stamp = node_->now();
  array.status.push_back(status);
  diagnostics_->publish(array);
}

}  // namespace kkt_moveit
