// Answers for motions, by the same steps as Python's model/motion/check.py.
#include <algorithm>
#include <cmath>
#include <tuple>

#include "data.hpp"

namespace kkt {
namespace {

constexpr double FULL_TURN = 6.283185307179586476925;
constexpr double RISK_SLACK = 1.1;  // a bound that is tighter than this takes several times as long

using Point = std::vector<double>;
using Fault = std::optional<MotionCheck>;

struct Motion {
  const Model::Data &data;
  const double *states, *controls;
  std::size_t rows;
  bool whole;  // whether the constraints on controls, steps and time apply

  std::size_t width() const { return data.states.inputs.size(); }
  Point state(std::size_t row) const { return Point(states + row * width(), states + (row + 1) * width()); }
  bool is_control(std::size_t column) const { return column >= width() && column < width() + data.controls.size(); }

  double at(std::size_t row, std::size_t column) const {
    if (is_control(column)) return controls[row * data.controls.size() + column - width()];
    return column < width() ? states[row * width() + column] : row * data.time_step.value_or(0);
  }

  Point inputs(const Columns &columns, std::size_t row) const {
    Point out;
    for (std::size_t column : columns.indices)
      out.push_back(columns.stepped[out.size()] ? at(row + 1, column) - at(row, column) : at(row, column));
    return out;
  }
};

Point between(const Point &start, const Point &end, double fraction) {
  Point out = start;
  for (std::size_t i = 0; fraction && i < out.size(); ++i) out[i] += fraction * (end[i] - start[i]);
  return out;
}

// How far past the end of a proof to look for the point that stopped it, as shares of the rest of the segment.
const std::vector<double> &probes() {
  static const auto shares = [] {
    std::vector<double> out{0};
    for (int i = 0; i < 22; ++i) out.push_back(std::pow(10, -9 + i / 3.0));
    for (int i = 1; i <= 100; ++i) out.push_back(i / 100.0);
    return out;
  }();
  return shares;
}

MotionCheck fault_at(std::size_t row, double fraction, StateCheck found) {
  found.accepted = false;
  return {std::move(found), row, fraction, {}};
}

Fault segment_fault(const Model::Data &data, const Rules &rules, std::size_t row, const Point &start, const Point &end,
                    Tolerance tolerance) {
  void *work = work_for(rules);
  double proved = checker_first_unproved(&rules.checker, work, start.data(), end.data(), tolerance, 1);
  if (proved == PROVED) return {};
  auto is_bad = [&](const Point &point) { return !checker_accepts(&rules.checker, work, point.data(), tolerance); };
  auto why = [&](const Point &point) { return describe(data, rules, point.data(), tolerance.max_risk); };
  StateCheck doubt;
  for (std::size_t i = start.size(); i--;)
    if (!std::isfinite(end[i] - start[i])) doubt.reason = rules.inputs[i] + " is not a finite number in the next row";
  if (start == end || !doubt.reason.empty()) {
    if (is_bad(start)) return fault_at(row, 0, why(start));
    return start == end ? Fault() : fault_at(row, 0, doubt);
  }
  for (double share : probes()) {
    double fraction = proved + (1 - proved) * share;
    if (!tolerance.allow_unsure && share >= (rules.checker.surroundings ? 0.2 : 1e-3)) break;
    if (Point point = between(start, end, fraction); is_bad(point))
      return fault_at(row, tolerance.allow_unsure ? fraction : proved, why(point));
  }
  doubt = why(between(start, end, proved));
  doubt.verdict = Verdict::unsure;
  doubt.reason = "it runs too close to the edge of what is accepted; keep further off";
  return fault_at(row, proved, doubt);
}

Fault dynamics_fault(const Motion &motion, bool only_unsafe) {
  const Dynamics &dynamics = *motion.data.dynamics;
  for (std::size_t row = 0; row + 1 < motion.rows; ++row) {
    Point registers = motion.inputs(dynamics.columns, row);
    registers.resize(dynamics.program.registers);
    run_values(&dynamics.program, registers.data());
    for (std::size_t i = 0; i < motion.width(); ++i) {
      double error = std::abs(motion.at(row + 1, i) - registers[dynamics.outputs[i]]);
      if (error <= dynamics.tolerance || (only_unsafe && std::isnan(error))) continue;
      const std::string &name = motion.data.states.inputs[i];
      StateCheck found;
      found.constraint = "dynamics";
      found.verdict = std::isnan(error) ? Verdict::unsure : Verdict::unsafe;
      found.reason = std::isnan(error) ? "the dynamics give no number for the next " + name
                                       : "the next row breaks the dynamics: " + name + " is off by " + shown(error) +
                                             ", and " + shown(dynamics.tolerance) + " is allowed";
      return fault_at(row, 0, found);
    }
  }
  return {};
}

// The earliest place that is not accepted or, with `allow_unsure`, that is unsafe.
Fault first_fault(const Motion &motion, Tolerance tolerance) {
  Fault first;
  auto note = [&](Fault fault) {
    if (!fault || (tolerance.allow_unsure && fault->verdict != Verdict::unsafe)) return false;
    if (!first || std::tie(fault->row, fault->fraction) < std::tie(first->row, first->fraction)) first = fault;
    return true;
  };
  for (std::size_t row = 0; row < motion.rows; ++row) {
    Point start = motion.state(row), end = motion.state(std::min(row + 1, motion.rows - 1));
    if (note(segment_fault(motion.data, motion.data.states, row, start, end, tolerance))) break;
  }
  if (!motion.whole) return first;
  for (const MotionRule &rule : motion.data.motions) {
    for (std::size_t row = 0; row + rule.columns.lookahead < motion.rows; ++row) {
      // States and time move on toward the next row, and controls are held.
      Point start = motion.inputs(rule.columns, row), end = start;
      for (std::size_t i = 0; rule.between_rows && row + 1 < motion.rows && i < end.size(); ++i)
        if (!motion.is_control(rule.columns.indices[i])) end[i] = motion.at(row + 1, rule.columns.indices[i]);
      if (note(segment_fault(motion.data, rule.rules, row, start, end, tolerance))) break;
    }
  }
  if (motion.data.dynamics) note(dynamics_fault(motion, tolerance.allow_unsure));
  return first;
}

// Raises `risk` to a bound for the whole motion, which is not refined below `enough`.
double risk_of(const Motion &motion, double risk, double enough) {
  const Rules &rules = motion.data.states;
  for (std::size_t row = 0; row + 1 < motion.rows; ++row) {
    const double *start = motion.states + row * motion.width();
    const double *end = start + motion.width();
    risk = std::max(risk, checker_motion_risk(&rules.checker, work_for(rules), start, end, std::max(risk, enough)));
  }
  return risk;
}

std::string placed(const MotionCheck &fault) {
  std::string row = std::to_string(*fault.row);
  if (fault.fraction <= 1e-6) return "at row " + row + ": " + fault.reason;
  return shown(100 * fault.fraction) + "% of the way from row " + row + " to row " + std::to_string(*fault.row + 1) +
         ": " + fault.reason;
}

MotionCheck refusal(const Motion &motion, MotionCheck first, double risk) {
  Point next = motion.state(std::min(*first.row + 1, motion.rows - 1));
  first.state = between(motion.state(*first.row), next, first.fraction);
  first.reason = placed(first), first.risk = risk;
  return first;
}

MotionCheck acceptance(Verdict verdict, double risk, const std::string &reason) {
  MotionCheck result;
  result.accepted = true, result.verdict = verdict, result.risk = risk, result.reason = reason;
  return result;
}

// For a motion of which nothing is unsafe, and which every constraint but the surroundings allows.
MotionCheck judge_risk(const Motion &motion, double max_risk) {
  const Rules &rules = motion.data.states;
  Point risks(motion.rows);
  checker_risks(&rules.checker, work_for(rules), motion.states, motion.rows, risks.data());
  auto worst = std::max_element(risks.begin(), risks.end());
  double risk = risk_of(motion, *worst, std::min(RISK_SLACK * *worst, 1.0));
  // Proving a line swept is slow, and the riskiest row mostly shows that it is no use trying.
  Point riskiest = motion.state(worst - risks.begin());
  bool safe = checker_accepts(&rules.checker, work_for(rules), riskiest.data(), {0, 0});
  for (std::size_t row = 0; safe && row < motion.rows; ++row) {
    Point start = motion.state(row), end = motion.state(std::min(row + 1, motion.rows - 1));
    safe = checker_first_unproved(&rules.checker, work_for(rules), start.data(), end.data(), {0, 0}, 0) == PROVED;
  }
  if (safe) return acceptance(Verdict::safe, risk, "the robot stays within the tolerance of where it has been");
  if (!max_risk || risk > max_risk) {
    if (Fault first = first_fault(motion, {max_risk, 0}))
      return first->verdict = Verdict::unsure, refusal(motion, *first, risk);
    risk = std::min(risk, risk_of(motion, *worst, max_risk));
  }
  return acceptance(Verdict::unsure, risk,
                    "it is not proved safe, but wherever it is not, its risk is within the limit");
}

MotionCheck check_one_way(const Motion &motion, double max_risk) {
  if (motion.data.surroundings && !first_fault(motion, {1, 0})) return judge_risk(motion, max_risk);
  Fault first = first_fault(motion, {max_risk, 0});
  if (!first && motion.data.surroundings) return judge_risk(motion, max_risk);
  if (!first)
    return acceptance(Verdict::safe, 0, "every constraint allows all of it (guarantee: " + motion.data.guarantee + ")");
  if (Fault unsafe = first->verdict == Verdict::unsafe ? Fault() : first_fault(motion, {0, 1}))
    first->verdict = Verdict::unsafe, first->reason += "; and unsafe " + placed(*unsafe);
  return refusal(motion, *first, 1);
}

// Past half a turn, one controller goes the way that the numbers say and another goes the short way round.
MotionCheck check_both_ways(Motion motion, double max_risk) {
  check_risk(max_risk);
  if (!motion.rows) throw Error("the motion has no rows; give at least one");
  MotionCheck result = check_one_way(motion, max_risk);
  Point unwrapped(motion.states, motion.states + motion.rows * motion.width());
  bool finite = std::all_of(unwrapped.begin(), unwrapped.end(), [](double each) { return std::isfinite(each); });
  if (!finite || (motion.whole && motion.data.dynamics)) return result;
  for (std::size_t column : motion.data.continuous) {
    double turns = 0;
    for (std::size_t row = 1; row < motion.rows; ++row) {
      double step = (motion.at(row, column) - motion.at(row - 1, column)) / FULL_TURN;
      if (std::abs(step) > 0.5) turns += std::round(step);
      unwrapped[row * motion.width() + column] -= turns * FULL_TURN;
    }
  }
  if (std::equal(unwrapped.begin(), unwrapped.end(), motion.states)) return result;
  motion.states = unwrapped.data();
  MotionCheck other = check_one_way(motion, max_risk);
  double risk = std::max(result.risk, other.risk);
  if (other.verdict != result.verdict || other.accepted != result.accepted) {
    auto rank = [](const MotionCheck &each) { return std::pair(each.accepted, each.verdict == Verdict::safe); };
    if (rank(other) < rank(result)) result = other;
    result.verdict = Verdict::unsure;
    result.reason +=
        "; a continuous joint jumps by more than half a turn, and the way round matters; unwrap it, or add rows";
  }
  result.risk = risk;
  return result;
}

}  // namespace

MotionCheck Model::check_path(Values rows, double max_risk) const {
  return check_both_ways({*data_, rows.data, nullptr, count_rows(rows, states()), false}, max_risk);
}

MotionCheck Model::check_motion(Values rows, Values inputs, double max_risk) const {
  std::size_t count = count_rows(rows, states()), given = count_rows(inputs, controls());
  if (count && !controls().empty() && given != count - 1 && given != count)
    throw Error(std::to_string(count) + " rows of states need " + std::to_string(count - 1) +
                " of controls; received " + std::to_string(given));
  return check_both_ways({*data_, rows.data, inputs.data, count, true}, max_risk);
}

}  // namespace kkt
