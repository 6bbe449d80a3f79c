// Answers one line for each line of its input: a command, then numbers. Fields of an answer are separated by tabs.
#include <future>
#include <iostream>
#include <kkt_constraint_learning/model.hpp>
#include <sstream>

template <class... Fields>
void print(const Fields &...fields) {
  ((std::cout << fields << '\t'), ...);
}

void print_check(const kkt::StateCheck &check) {
  print(check.accepted, int(check.verdict), check.risk, check.constraint, check.link, check.reason);
}

void describe(const kkt::Model &model) {
  print(model.guarantee(), model.sha256(), model.has_surroundings(), model.time_step().value_or(0));
  for (const auto *names : {&model.states(), &model.controls(), &model.motion_constraints(), &model.assumptions()})
    for (const std::string &name : *names) print(name);
  if (const kkt::Robot *robot = model.robot()) {
    print(robot->root, robot->urdf.size());
    for (const kkt::Joint &joint : robot->joints) print(joint.name, joint.kind, joint.parent, joint.axis[2]);
    for (const auto &[name, value] : robot->locked) print(name, value);
  }
}

void answer(const kkt::Model &model, const std::string &command, std::vector<double> values) {
  if (command == "describe") return describe(model);
  double max_risk = values.at(0);
  values.erase(values.begin());
  std::size_t width = model.states().size();
  if (command == "state") {
    print(model.is_safe(values, max_risk), int(model.verdict(values)), model.risk(values));
  } else if (command == "check") {
    kkt::StateCheck check = model.check(values, max_risk);
    print_check(check);
    if (check.position) print((*check.position)[0], (*check.position)[1], (*check.position)[2]);
  } else if (command == "batch") {
    auto risks = std::async(std::launch::async, [&] { return model.risks(values); });
    for (kkt::Verdict verdict : model.classify(values)) print(int(verdict));
    for (double risk : risks.get()) print(risk);
  } else if (command == "between") {
    print(model.is_safe_between({values.data(), width}, {values.data() + width, width}, max_risk));
  } else {
    // "motion" and "path": the number of values in the states, the states, and then the controls.
    kkt::Values states(values.data() + 1, std::min(std::size_t(values.at(0)), values.size() - 1));
    kkt::Values controls(states.data + states.size, values.size() - 1 - states.size);
    auto check =
        command == "path" ? model.check_path(states, max_risk) : model.check_motion(states, controls, max_risk);
    print_check(check);
    print(check.row ? long(*check.row) : -1, check.fraction);
  }
}

// Asks a model that may be damaged everything, for the sanitizers to watch.
void exercise(const kkt::Model &model) {
  std::vector<double> rows(3 * model.states().size()), controls(2 * model.controls().size(), 0.1);
  for (std::size_t i = 0; i < rows.size(); ++i) rows[i] = 0.1 * (i % 7) - 0.2;
  model.classify(rows), model.risks(rows);
  model.check({rows.data(), model.states().size()}, 0.5);
  model.check_motion(rows, controls, 0.5);
}

int main() {
  std::optional<kkt::Model> model;
  std::cout.precision(17);
  for (std::string line, command, word; std::getline(std::cin, line); std::cout << std::endl) {
    std::istringstream words(line);
    words >> command;
    try {
      if (command == "load" || command == "exercise") {
        model = kkt::Model::load(line.substr(command.size() + 1));
        if (command == "exercise") exercise(*model);
        print("loaded");
        continue;
      }
      std::vector<double> values;
      while (words >> word) values.push_back(std::strtod(word.c_str(), nullptr));
      answer(model.value(), command, values);
    } catch (const kkt::Error &error) {
      print("error", error.what());
    }
  }
}
