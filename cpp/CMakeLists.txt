# The C++ library. The top CMakeLists.txt includes it; `cmake -S cpp -B build` builds it alone, with no ROS.
cmake_minimum_required(VERSION 3.20)
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  project(kkt_constraint_learning LANGUAGES C CXX)
  set(alone ON)
endif()

set(kernel ${CMAKE_CURRENT_SOURCE_DIR}/../kkt_constraint_learning/model/kernel)
file(GLOB sources CONFIGURE_DEPENDS src/*.cpp ${kernel}/*.c)
list(FILTER sources EXCLUDE REGEX "module[^/]*[.]c$")

add_library(kkt_model STATIC ${sources})
add_library(kkt_constraint_learning::model ALIAS kkt_model)
set_target_properties(kkt_model PROPERTIES EXPORT_NAME model POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
target_compile_features(kkt_model PUBLIC cxx_std_17 PRIVATE c_std_11)
target_include_directories(kkt_model
  PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>
  PRIVATE ${kernel})
# Verdicts rest on IEEE arithmetic, so a workspace's -ffast-math is undone. colcon sets no build type by default.
target_compile_options(kkt_model PRIVATE -fno-fast-math -fno-math-errno -ffp-contract=off
  $<$<NOT:$<CONFIG:Debug>>:$<IF:$<COMPILE_LANGUAGE:C>,-O3,-O2>>)
target_link_libraries(kkt_model PRIVATE m)

install(TARGETS kkt_model EXPORT kkt_model ARCHIVE DESTINATION lib)
install(DIRECTORY include/ DESTINATION include)
if(alone)
  install(EXPORT kkt_model NAMESPACE kkt_constraint_learning:: FILE kkt_constraint_learning-config.cmake
    DESTINATION lib/cmake/kkt_constraint_learning)
endif()
