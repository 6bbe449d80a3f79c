// What a loaded model holds.
#pragma once

#include <deque>

#include "kkt_constraint_learning/model.hpp"

extern "C" {
#include "checker.h"
}

namespace kkt {

// What a message needs to know about a region of the kernel.
struct Rule {
  std::string name;
  bool known, positions;           // `positions`: its first three coordinates are x, y and z
  std::vector<std::string> links;  // one for each point, or none
};

// A kernel's checker, with names.
struct Rules {
  Rules() = default;
  Rules(const Rules &) = delete;
  Rules &operator=(const Rules &) = delete;
  ~Rules() { checker_close(&checker); }

  // This thread's scratch memory, or null if there is no room for it.
  void *work() const noexcept;

  Checker checker{};
  std::vector<std::string> inputs;
  std::vector<Rule> rules;
};

// How a program's inputs are taken from a motion, whose columns are the states, the controls and the time.
struct Columns {
  std::vector<std::size_t> indices;
  std::vector<bool> stepped;
  std::size_t lookahead = 0;  // at how many last rows the inputs do not exist
};

struct MotionRule {
  Rules rules;
  Columns columns;
  bool between_rows = false;
};

struct Dynamics {
  Dynamics() = default;
  Dynamics(const Dynamics &) = delete;
  Dynamics &operator=(const Dynamics &) = delete;
  ~Dynamics() { program_close(&program); }

  Program program{};
  Columns columns;
  std::vector<std::int32_t> outputs;
  double tolerance = 0;
};

struct Model::Data {
  std::string guarantee, sha256, surroundings_name;
  std::vector<std::string> controls, assumptions, motion_constraints, links;
  std::vector<std::size_t> continuous;
  std::optional<Robot> robot;
  std::optional<double> time_step;
  std::shared_ptr<const Surroundings> surroundings;
  Rules states;
  std::deque<MotionRule> motions;
  std::optional<Dynamics> dynamics;
};

// As `Rules::work`, but throws std::bad_alloc.
void *work_for(const Rules &rules);
// Throws Error unless it is from 0 to 1.
void check_risk(double max_risk);
// Throws Error unless the values are whole rows of `names`.
std::size_t count_rows(Values values, const std::vector<std::string> &names);
std::string shown(double number);
StateCheck describe(const Model::Data &data, const Rules &rules, const double *point, double max_risk);

}  // namespace kkt
