# A user's project, which knows only the installed library.
cmake_minimum_required(VERSION 3.20)
project(consumer LANGUAGES CXX)
find_package(kkt_constraint_learning REQUIRED)
find_package(Threads REQUIRED)
add_executable(ask ask.cpp)
target_link_libraries(ask kkt_constraint_learning::model Threads::Threads)
