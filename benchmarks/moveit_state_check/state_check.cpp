// Times what a planner does for each state, in an empty scene with FCL and then with the plugin. moveit.py runs it.
//   state_check URDF SRDF STATES --ros-args -p kkt.model:=MODEL
// STATES has a line of joint names, and then a line for each state.
#include <urdf_parser/urdf_parser.h>

#include <ctime>
#include <fstream>
#include <iterator>
#include <sstream>

#if __has_include(<moveit/planning_scene/planning_scene.hpp>)
#include <moveit/collision_detection/collision_plugin_cache.hpp>
#else
#include <moveit/collision_detection/collision_plugin_cache.h>
#endif

template <class Word>
std::vector<Word> words(const std::string &line) {
  std::istringstream stream(line);
  return {std::istream_iterator<Word>(stream), {}};
}

double thread_seconds() {
  timespec now;
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
  return now.tv_sec + 1e-9 * now.tv_nsec;
}

int main(int argc, char **argv) {
  const auto files = rclcpp::init_and_remove_ros_arguments(argc, argv);
  const auto urdf = urdf::parseURDFFile(files.at(1));
  const auto srdf = std::make_shared<srdf::Model>();
  srdf->initFile(*urdf, files.at(2));
  const auto robot = std::make_shared<moveit::core::RobotModel>(urdf, srdf);
  collision_detection::CollisionPluginCache plugins;
  const planning_scene::PlanningScenePtr scenes[] = {std::make_shared<planning_scene::PlanningScene>(robot),
                                                     std::make_shared<planning_scene::PlanningScene>(robot)};
  if (!plugins.activate("kkt/Collision", scenes[1])) return 1;

  std::ifstream table(files.at(3));
  std::string line;
  std::getline(table, line);
  const auto names = words<std::string>(line);
  moveit::core::RobotState state(robot);
  state.setToDefaultValues();
  std::vector<std::vector<double>> rows;
  while (std::getline(table, line)) {
    state.setVariablePositions(names, words<double>(line));
    rows.emplace_back(state.getVariablePositions(), state.getVariablePositions() + state.getVariableCount());
  }

  // Rounds alternate, so that both meet the same load.
  for (int round = 0; round < 9; ++round) {
    for (const auto &scene : scenes) {
      int valid = 0;
      const double began = thread_seconds();
      for (const auto &row : rows) {
        state.setVariablePositions(row);
        valid += !scene->isStateColliding(state);
      }
      std::printf("%g %d ", 1e6 * (thread_seconds() - began) / rows.size(), valid);
    }
    std::printf("\n");
  }
  rclcpp::shutdown();
}
