cmake_minimum_required(VERSION 3.20)
project(moveit_state_check)
set(CMAKE_BUILD_TYPE Release)

find_package(moveit_core REQUIRED)
find_package(rclcpp REQUIRED)
find_package(urdfdom REQUIRED)

add_executable(state_check state_check.cpp)
target_link_libraries(state_check ${moveit_core_TARGETS} rclcpp::rclcpp urdfdom::urdfdom_model)
