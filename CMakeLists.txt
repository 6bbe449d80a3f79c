cmake_minimum_required(VERSION 3.20)
project(kkt_constraint_learning)
include(cmake/ros_wheels.cmake)

option(KKT_FOR_PIP "Leave the Python modules, the kernels and the kkt command to setup.py" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
set(interface_packages std_msgs sensor_msgs trajectory_msgs)
foreach(package ${interface_packages})
  find_package(${package} REQUIRED)
endforeach()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${interface_packages})
include(cmake/relocatable.cmake)

add_subdirectory(cpp)
ament_export_targets(kkt_model)

file(GLOB scripts CONFIGURE_DEPENDS scripts/*)
install(PROGRAMS ${scripts} DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

if(NOT KKT_FOR_PIP)
  add_subdirectory(moveit)

  # rosidl has already called ament_python_install_package, and a second call clashes with it.
  ament_get_python_install_dir(python_dir)
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${python_dir}/${PROJECT_NAME}
    PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE PATTERN "*.so" EXCLUDE)
  install(PROGRAMS scripts/kkt DESTINATION bin)

  find_package(Python3 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
  function(add_kernel stage module)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_NAME}/${stage}/kernel/*.c ${ARGN})
    Python3_add_library(${module} MODULE WITH_SOABI ${sources})
    # As in setup.py. Verdicts rest on IEEE arithmetic: never add -ffast-math.
    target_compile_options(${module} PRIVATE -O3 -fno-math-errno -ffp-contract=off -fvisibility=hidden)
    target_link_libraries(${module} PRIVATE m)
    install(TARGETS ${module} DESTINATION ${python_dir}/${PROJECT_NAME}/${stage})
  endfunction()
  add_kernel(problem/robot _solids)
  add_kernel(model _kernel)
  add_kernel(model/surroundings _surroundings ${PROJECT_NAME}/model/kernel/surroundings*.c)
  add_kernel(learning/people/parametric _paths)
  add_kernel(learning/people/surroundings _voxels)
endif()

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  # Run from the build folder, so that the tests import the installed package and not the checkout.
  ament_add_pytest_test(pytest test TIMEOUT 1800 WORKING_DIRECTORY ${PROJECT_BINARY_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
