# The MoveIt plugins. The top CMakeLists.txt adds this folder after the interfaces, unless pip is building.
find_package(moveit_core QUIET)
if(NOT moveit_core_FOUND)
  message(STATUS "MoveIt was not found, so its plugins are not built")
  return()
endif()
foreach(package diagnostic_msgs pluginlib rclcpp urdfdom)
  find_package(${package} REQUIRED)
endforeach()
include(../cmake/ros_wheels.cmake)

file(GLOB sources CONFIGURE_DEPENDS src/*.cpp)
add_library(kkt_moveit_plugins SHARED ${sources})
rosidl_get_typesupport_target(interfaces ${PROJECT_NAME} rosidl_typesupport_cpp)
target_link_libraries(kkt_moveit_plugins PRIVATE
  ${PROJECT_NAME}::model ${interfaces} ${diagnostic_msgs_TARGETS} ${moveit_core_TARGETS}
  pluginlib::pluginlib rclcpp::rclcpp urdfdom::urdfdom_model)
# colcon's default build is not optimised, and a planner makes a million checks.
target_compile_options(kkt_moveit_plugins PRIVATE -Wall -Wextra $<$<NOT:$<CONFIG:Debug>>:-O2>)
# Planning scenes outlive MoveIt's plugin loader, so their code must stay in memory.
target_link_options(kkt_moveit_plugins PRIVATE LINKER:-z,nodelete)
install(TARGETS kkt_moveit_plugins DESTINATION lib)

# Humble has no response adapters: there a request adapter wraps the planner.
if(moveit_core_VERSION VERSION_LESS 2.9)
  set(adapter_base planning_request_adapter::PlanningRequestAdapter)
  target_compile_definitions(kkt_moveit_plugins PRIVATE KKT_RESPONSE_ADAPTERS=0)
else()
  set(adapter_base planning_interface::PlanningResponseAdapter)
  target_compile_definitions(kkt_moveit_plugins PRIVATE KKT_RESPONSE_ADAPTERS=1)
endif()
configure_file(plugins.xml.in moveit_plugins.xml @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/moveit_plugins.xml DESTINATION share/${PROJECT_NAME})
# What pluginlib_export_plugin_description_file does. That takes no generated file.
ament_index_register_resource(moveit_core__pluginlib__plugin CONTENT "share/${PROJECT_NAME}/moveit_plugins.xml\n")
