// Asks the safety node about one state:  is_safe joint_1=0.3 joint_2=-0.5 ...
// Exits with 0 only if the answer is safe.
#include <cstdlib>
#include <iostream>
#include <kkt_constraint_learning/srv/is_safe.hpp>
#include <rclcpp/rclcpp.hpp>

using kkt_constraint_learning::srv::IsSafe;
using namespace std::chrono_literals;

int ask(const std::vector<std::string> &words) {
  auto request = std::make_shared<IsSafe::Request>();
  for (auto word = words.begin() + 1; word != words.end(); ++word) {
    const auto equals = word->find('=');
    const char *value = word->c_str() + equals + 1;
    char *end = nullptr;
    request->state.name.push_back(word->substr(0, equals));
    request->state.position.push_back(std::strtod(value, &end));
    if (equals == std::string::npos || end == value || *end) {
      std::cerr << *word << ": give each joint as NAME=POSITION\n";
      return 2;
    }
  }

  const auto node = std::make_shared<rclcpp::Node>("is_safe_example");
  const auto client = node->create_client<IsSafe>("is_safe");
  if (!client->wait_for_service(20s)) {
    std::cerr << "no safety node offers " << client->get_service_name() << "; start one with `kkt serve MODEL`\n";
    return 1;
  }
  auto future = client->async_send_request(request);
  if (rclcpp::spin_until_future_complete(node, future, 5s) != rclcpp::FutureReturnCode::SUCCESS) {
    std::cerr << "no answer came, so the state is not known to be safe\n";
    return 1;
  }
  const auto answer = future.get();
  std::cout << (answer->safe ? "safe: " : "not safe: ") << answer->reason << '\n';
  return answer->safe ? 0 : 1;
}

int main(int argc, char **argv) {
  const int status = ask(rclcpp::init_and_remove_ros_arguments(argc, argv));
  rclcpp::shutdown();
  return status;
}
