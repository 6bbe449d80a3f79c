cmake_minimum_required(VERSION 3.20)
project(is_safe_cpp)

find_package(kkt_constraint_learning REQUIRED)
find_package(rclcpp REQUIRED)

add_executable(is_safe is_safe.cpp)
target_link_libraries(is_safe rclcpp::rclcpp ${kkt_constraint_learning_TARGETS})
