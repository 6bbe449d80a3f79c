// Answers for states.
#include <cmath>
#include <sstream>

#include "data.hpp"

namespace kkt {
namespace {

bool is_risk(double max_risk) { return max_risk >= 0 && max_risk <= 1; }

std::string shown_point(const std::array<double, 3> &point) {
  return " at x=" + shown(point[0]) + ", y=" + shown(point[1]) + ", z=" + shown(point[2]);
}

void blame_rule(StateCheck &result, const Rules &rules, const double *registers, std::size_t index, std::size_t point,
                Verdict verdict) {
  const Rule &rule = rules.rules[index];
  const Region &region = rules.checker.regions[index];
  const std::int32_t *outputs = region.outputs + point * region.width;
  result.constraint = rule.name;
  if (rule.known) {
    result.reason =
        (verdict == Verdict::unsafe ? "breaks" : "cannot evaluate") + (" the known constraint " + rule.name);
    return;
  }
  if (!rule.links.empty()) result.link = rule.links[point];
  if (rule.positions) result.position = {registers[outputs[0]], registers[outputs[1]], registers[outputs[2]]};
  bool defined = true, within = true;
  for (std::size_t i = 0; i < region.width; ++i) {
    double value = registers[outputs[i]];
    defined &= std::isfinite(value);
    within &= region.kind != KEEP_OUT || (region.limits[i] <= value && value <= region.limits[region.width + i]);
  }
  result.reason = rule.name + ": " + (result.link.empty() ? "the point" : result.link) +
                  (result.position ? shown_point(*result.position) : "") +
                  (!defined                     ? " is outside the domain of its expressions"
                   : verdict == Verdict::unsafe ? " is forbidden by what was learned"
                   : !within                    ? " is outside `within`, where nothing was learned"
                                                : " is shown neither safe nor unsafe by the demonstrations");
}

void blame_surroundings(StateCheck &result, const Model::Data &data, const double *state, double max_risk) {
  SurroundingsReason found;
  surroundings_explain(data.surroundings.get(), state, &found);
  bool by_risk = found.cause == CAUSE_NOT_SWEPT && max_risk > 0 && found.risk_link >= 0;
  const double *place = by_risk ? found.risk_place : found.place;
  std::size_t link = by_risk ? found.risk_link : found.link;
  result.constraint = data.surroundings_name;
  if (link < data.links.size()) result.link = data.links[link], result.position = {place[0], place[1], place[2]};
  result.reason =
      result.constraint + ": " + (result.position ? result.link + shown_point(*result.position) : "the robot");
  if (found.cause == CAUSE_BELOW_FLOOR)
    result.reason += " is below the floor";
  else if (found.cause == CAUSE_INSIDE)
    result.reason += " is evidently inside something";
  else if (by_risk)
    result.reason += " is nearest to something; the risk of " + shown(result.risk) + " is " +
                     (result.accepted ? "within " : "above ") + shown(max_risk);
  else
    result.reason += " is where the robot has not been; the risk is " + shown(result.risk);
}

}  // namespace

const char *to_string(Verdict verdict) noexcept {
  return verdict == Verdict::safe ? "safe" : verdict == Verdict::unsafe ? "unsafe" : "unsure";
}

void *Rules::work() const noexcept {
  thread_local std::vector<double> memory;
  try {
    if (memory.size() * sizeof(double) < checker.work_bytes) memory.resize(checker.work_bytes / sizeof(double) + 1);
  } catch (const std::bad_alloc &) {
    return nullptr;
  }
  return memory.data();
}

void *work_for(const Rules &rules) {
  if (void *work = rules.work()) return work;
  throw std::bad_alloc();
}

void check_risk(double max_risk) {
  if (!is_risk(max_risk)) throw Error("max_risk is " + shown(max_risk) + "; give a number from 0 to 1, such as 0.01");
}

std::size_t count_rows(Values values, const std::vector<std::string> &names) {
  if (names.empty() ? values.size == 0 : values.size % names.size() == 0)
    return values.size ? values.size / names.size() : 0;
  std::string list;
  for (const std::string &name : names) list += (list.empty() ? ", for " : ", ") + name;
  throw Error("expected rows of " + std::to_string(names.size()) + " values" + list + "; received " +
              std::to_string(values.size) + " values");
}

std::string shown(double number) {
  std::ostringstream text;
  text.imbue(std::locale::classic());
  text.precision(3);
  text << number;
  return text.str();
}

StateCheck describe(const Model::Data &data, const Rules &rules, const double *point, double max_risk) {
  const Checker *checker = &rules.checker;
  void *work = work_for(rules);
  StateCheck result;
  result.accepted = checker_accepts(checker, work, point, {max_risk, 0});
  result.verdict = static_cast<Verdict>(checker_verdict(checker, work, point));
  result.risk = checker_risk(checker, work, point);
  for (std::size_t i = 0; i < rules.inputs.size(); ++i)
    if (!std::isfinite(point[i])) return result.reason = rules.inputs[i] + " is not a finite number", result;
  std::size_t index = 0, which = 0;
  if (result.verdict == Verdict::safe)
    result.reason = "every constraint allows it (guarantee: " + data.guarantee + ")";
  else if (checker_deciding(checker, work, point, static_cast<int>(result.verdict), &index, &which))
    blame_rule(result, rules, static_cast<const double *>(work), index, which, result.verdict);
  else if (checker->surroundings)
    blame_surroundings(result, data, point, max_risk);
  return result;
}

Model::Model(std::shared_ptr<const Data> data) : data_(std::move(data)) {}

const std::vector<std::string> &Model::states() const noexcept { return data_->states.inputs; }
const std::vector<std::string> &Model::controls() const noexcept { return data_->controls; }
const std::string &Model::guarantee() const noexcept { return data_->guarantee; }
const std::vector<std::string> &Model::assumptions() const noexcept { return data_->assumptions; }
const std::string &Model::sha256() const noexcept { return data_->sha256; }
const Robot *Model::robot() const noexcept { return data_->robot ? &*data_->robot : nullptr; }
bool Model::has_surroundings() const noexcept { return data_->surroundings != nullptr; }
const std::vector<std::string> &Model::motion_constraints() const noexcept { return data_->motion_constraints; }
std::optional<double> Model::time_step() const noexcept { return data_->time_step; }

bool Model::is_safe(Values state, double max_risk) const noexcept {
  void *work = data_->states.work();
  return work && state.size == states().size() && is_risk(max_risk) &&
         checker_accepts(&data_->states.checker, work, state.data, {max_risk, 0});
}

Verdict Model::verdict(Values state) const noexcept {
  void *work = data_->states.work();
  if (!work || state.size != states().size()) return Verdict::unsure;
  return static_cast<Verdict>(checker_verdict(&data_->states.checker, work, state.data));
}

double Model::risk(Values state) const noexcept {
  void *work = data_->states.work();
  return work && state.size == states().size() ? checker_risk(&data_->states.checker, work, state.data) : 1;
}

bool Model::is_safe_between(Values start, Values end, double max_risk) const noexcept {
  void *work = data_->states.work();
  return work && start.size == states().size() && end.size == start.size && is_risk(max_risk) &&
         checker_first_unproved(&data_->states.checker, work, start.data, end.data, {max_risk, 0}, 0) == PROVED;
}

std::vector<Verdict> Model::classify(Values rows) const {
  std::vector<Verdict> verdicts(count_rows(rows, states()));
  checker_verdicts(&data_->states.checker, work_for(data_->states), rows.data, verdicts.size(),
                   reinterpret_cast<std::uint8_t *>(verdicts.data()));
  return verdicts;
}

std::vector<double> Model::risks(Values rows) const {
  std::vector<double> risks(count_rows(rows, states()));
  checker_risks(&data_->states.checker, work_for(data_->states), rows.data, risks.size(), risks.data());
  return risks;
}

StateCheck Model::check(Values state, double max_risk) const {
  check_risk(max_risk);
  if (count_rows(state, states()) != 1)
    throw Error("expected one state, of " + std::to_string(states().size()) + " values");
  return describe(*data_, data_->states, state.data, max_risk);
}

}  // namespace kkt
