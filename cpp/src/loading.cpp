// From the text of a model file to tables that the kernel has checked. docs/model-file.md describes the format.
#include <cerrno>
#include <cmath>
#include <cstring>
#include <fstream>

#include "bytes.hpp"
#include "data.hpp"
#include "json.hpp"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "a model's arrays are little-endian");

namespace kkt {
namespace {

constexpr long long VERSION = 2;
constexpr std::size_t MOST_TEXT = 256 << 20;
constexpr long long MOST_BYTES = 1 << 30;  // of one array

void require(bool holds, const char *what) {
  if (!holds) throw Damaged{what};
}

void opened(const char *error) {
  if (error == OUT_OF_MEMORY) throw std::bad_alloc();
  require(!error, error);
}

std::size_t byte_count(const Json &array, long long size) {
  for (const Json &length : array["shape"].list())
    require((size *= length.whole(0, MOST_BYTES)) <= MOST_BYTES, "an array is too large");
  return size;
}

template <class Number>
std::vector<Number> numbers(const Json &array, const char *type = "float64") {
  Bytes bytes = from_base64(array[type].string());
  require(bytes.size() == byte_count(array, sizeof(Number)), "an array does not fill its shape");
  std::vector<Number> out(bytes.size() / sizeof(Number));
  if (!out.empty()) std::memcpy(out.data(), bytes.data(), bytes.size());
  for (Number each : out) require(!std::isnan(each), "an array holds a NaN");
  return out;
}

// A region's table, with rows of `size` numbers. With `first`, each row is given that number in front.
std::vector<double> table(const Json &array, std::size_t size, std::optional<double> first = {}) {
  std::vector<double> stored = numbers<double>(array), out;
  const auto &shape = array["shape"].list();
  std::size_t rows = shape.empty() ? 0 : shape[0].whole(0, first && size == 1 ? 1 : MOST_BYTES);
  require(stored.size() == rows * (size - first.has_value()), "a region's tables do not fit it");
  for (double each : stored) require(std::isfinite(each), "a region is not finite");
  if (!first) return stored;
  for (auto row = stored.begin(); rows--; row += size - 1) {
    out.push_back(*first);
    out.insert(out.end(), row, row + size - 1);
  }
  return out;
}

template <class Number>
std::vector<Number> wholes(const Json &list, long long below) {
  std::vector<Number> out;
  for (const Json &each : list.list()) out.push_back(static_cast<Number>(each.whole(0, below - 1)));
  return out;
}

template <std::size_t N>
std::array<double, N> flattened(const std::vector<Json> &rows) {
  std::array<double, N> out{};
  std::size_t count = 0;
  for (const Json &row : rows)
    for (const Json &each : row.list()) require(count < N, "a joint has the wrong shape"), out[count++] = each.number();
  require(count == N, "a joint has the wrong shape");
  return out;
}

struct StoredProgram {
  explicit StoredProgram(const Json &stored)
      : inputs(stored["inputs"].strings()), values(numbers<double>(stored["numbers"])) {
    auto flat = numbers<std::int32_t>(stored["code"], "int32");
    require(flat.size() % 3 == 0, "bad instruction");
    for (std::size_t i = 0; i < flat.size(); i += 3) code.push_back({flat[i], flat[i + 1], flat[i + 2]});
  }
  Source source() const { return {inputs.size(), values.size(), code.size(), values.data(), code.data()}; }

  std::vector<std::string> inputs;
  std::vector<double> values;
  std::vector<Instruction> code;
};

struct StoredRegion {
  StoredRegion(const Json &rule, const Json &regions)
      : width(rule["width"].whole(1, 100000)),
        outputs(wholes<std::int32_t>(rule["outputs"], INT32_MAX)),
        limits(numbers<double>(rule["limits"])) {
    std::string name = rule["kind"].string();
    kind = name == "keep_out" ? KEEP_OUT : name == "keep_in" ? KEEP_IN : name == "affine" ? AFFINE : -1;
    if (rule["known"].boolean()) {
      may = {1};  // the margin itself
      return;
    }
    const Json &stored = regions[rule["name"].string()];
    may = kind == AFFINE ? table(stored["vertices"], width, 1) : table(stored["may"], 2 * width);
    must = kind == AFFINE ? table(stored["generators"], width, 0) : table(stored["must"], 2 * width);
  }
  RegionSource source() const {
    return {kind, width, outputs.size(), may.size(), must.size(), limits.size(),
            outputs.data(), may.data(), must.data(), limits.data()};
  }

  int kind;
  std::size_t width;
  std::vector<std::int32_t> outputs;
  std::vector<double> limits, may, must;
};

void read_rules(Rules &into, const Json &stored, const Json &regions, const Surroundings *surroundings) {
  StoredProgram program(stored);
  std::deque<StoredRegion> tables;
  std::vector<RegionSource> sources;
  for (const Json &each : stored["rules"].list()) {
    const StoredRegion &region = tables.emplace_back(each, regions);
    Rule rule{each["name"].string(), each["known"].boolean(), each["positions"].boolean(), each["links"].strings()};
    require(rule.links.empty() || rule.links.size() * region.width == region.outputs.size(), "a point has no link");
    require(!rule.positions || region.width >= 3, "a position has too few coordinates");
    sources.push_back(region.source());
    into.rules.push_back(std::move(rule));
  }
  Source source = program.source();
  opened(checker_open(&into.checker, &source, sources.data(), sources.size(), surroundings));
  into.inputs = program.inputs;
}

Columns read_columns(const Json &stored, const Model::Data &data) {
  std::size_t states = data.states.inputs.size(), time = states + data.controls.size();
  Columns columns{wholes<std::size_t>(stored["columns"], time + 1), {}, std::size_t(stored["lookahead"].whole(0, 2))};
  for (const Json &each : stored["stepped"].list()) columns.stepped.push_back(each.boolean());
  std::size_t count = stored["inputs"].list().size();
  require(columns.indices.size() == count && columns.stepped.size() == count, "an input has no column");
  for (std::size_t i = 0; i < count; ++i) {
    std::size_t ahead = (columns.indices[i] >= states && columns.indices[i] < time) + columns.stepped[i];
    require(ahead <= columns.lookahead, "an input looks past the last row");
  }
  return columns;
}

void read_dynamics(Model::Data &data, const Json &stored) {
  Dynamics &dynamics = data.dynamics.emplace();
  StoredProgram program(stored);
  Source source = program.source();
  Bytes wanted(source.inputs + source.number_count + source.length);
  dynamics.outputs = wholes<std::int32_t>(stored["outputs"], wanted.size());
  require(dynamics.outputs.size() == data.states.inputs.size(), "the dynamics do not give every state");
  for (std::int32_t output : dynamics.outputs) wanted[output] = 1;
  opened(program_open(&dynamics.program, &source, wanted.data()));
  dynamics.columns = read_columns(stored, data);
  require(dynamics.columns.lookahead <= 1, "the dynamics look past the next row");
  dynamics.tolerance = stored["tolerance"].number();
  data.motion_constraints.push_back("dynamics");
}

Robot read_robot(const Json &stored, const Json &system) {
  Robot robot{stored["root"].string(), stored["urdf"].string(), {}, {}};
  for (const Json &each : stored["joints"].list()) {
    int parent = static_cast<int>(each["parent"].whole(-1, static_cast<long long>(robot.joints.size()) - 1));
    robot.joints.push_back({each["name"].string(), each["kind"].string(), parent,
                            flattened<12>(each["placement"].list()), flattened<3>({each["axis"]}),
                            each["driver"].string(), each["multiplier"].number(), each["offset"].number()});
  }
  if (const Json *locked = system.find("locked"))
    for (const auto &[name, value] : locked->members()) robot.locked[name] = value->number();
  return robot;
}

void read_surroundings(Model::Data &data, const Json &stored) {
  static const std::map<std::string, int> sizes = {{"float64", 8}, {"float32", 4}, {"int32", 4},
                                                   {"uint16", 2},  {"int8", 1},    {"uint8", 1}};
  std::deque<std::pair<std::string, Bytes>> held;
  std::vector<SurroundingsArray> arrays;
  for (const char *part : {"body", "region"}) {
    for (const auto &[key, array] : stored[part].members()) {
      auto type = sizes.find((*array)["type"].string());
      require(type != sizes.end(), "an array has an unknown type");
      Bytes stream = from_base64((*array)["zlib"].string());
      const auto &[name, bytes] = held.emplace_back(key, from_zlib(stream, byte_count(*array, type->second)));
      arrays.push_back({name.c_str(), type->first.c_str(),
                        bytes.empty() ? static_cast<const void *>(&held) : bytes.data(), bytes.size()});
    }
  }
  const char *error = "its surroundings cannot be read";
  Surroundings *built = surroundings_new(arrays.data(), arrays.size(), &error);
  require(built, error);
  data.surroundings.reset(built, [](Surroundings *each) { surroundings_free(each); });
  data.surroundings_name = stored["name"].string();
  data.links = stored["links"].strings();
}

// Leaving a constraint out would make states safe that are not.
void require_every_constraint(const Model::Data &data, const Json &unknown) {
  for (const auto &member : unknown.members()) {
    auto holds = [&](const Rules &rules) {
      for (const Rule &rule : rules.rules)
        if (!rule.known && rule.name == member.first) return true;
      return false;
    };
    bool found = holds(data.states) || (data.surroundings && data.surroundings_name == member.first);
    for (const MotionRule &each : data.motions) found |= holds(each.rules);
    require(found, "a constraint of its problem is missing");
  }
}

void read_content(Model::Data &data, const Json &content) {
  const Json &compiled = content["compiled"], &regions = content["regions"];
  data.guarantee = content["findings"]["guarantee"].string();
  data.assumptions = content["findings"]["assumptions"].strings();
  data.controls = compiled["controls"].strings();
  if (!compiled["time_step"].is_null()) data.time_step = compiled["time_step"].number();
  if (!content["robot"].is_null()) data.robot = read_robot(content["robot"], content["problem"]["system"]);
  if (!content["surroundings"].is_null()) read_surroundings(data, content["surroundings"]);
  read_rules(data.states, compiled["states"], regions, data.surroundings.get());
  require(!data.states.inputs.empty(), "it has no states");
  data.continuous = wholes<std::size_t>(compiled["continuous"], data.states.inputs.size());
  for (const Json &stored : compiled["motions"].list()) {
    MotionRule &motion = data.motions.emplace_back();
    read_rules(motion.rules, stored, regions, nullptr);
    motion.columns = read_columns(stored, data);
    motion.between_rows = stored["between_rows"].boolean();
    for (const Rule &rule : motion.rules.rules) data.motion_constraints.push_back(rule.name);
  }
  if (!compiled["dynamics"].is_null()) read_dynamics(data, compiled["dynamics"]);
  require_every_constraint(data, content["problem"]["unknown"]);
}

}  // namespace

Model Model::parse(std::string_view text) {
  if (text.size() > MOST_TEXT) throw Error("it is larger than the limit of 256 MB; learn from fewer takes");
  try {
    Json whole = Json::parse(text);
    const Json *format = whole.find("format");
    if (!format || format->compact() != "\"kkt_constraint_learning.model\"")
      throw Error("not a model file; give the file that `kkt learn` wrote");
    long long version = whole["version"].whole(1, INT32_MAX);
    if (version > VERSION)
      throw Error("its format is version " + std::to_string(version) + ", newer than 2; upgrade this package");
    if (version == 1)
      throw Error("its format is version 1, which only Python reads; convert it with `kkt upgrade MODEL -o NEW`");
    auto data = std::make_shared<Data>();
    data->sha256 = whole["sha256"].string();
    require(data->sha256 == sha256_of(whole["content"].compact()), "its checksum does not match");
    read_content(*data, whole["content"]);
    return Model(std::move(data));
  } catch (const Damaged &fault) {
    throw Error("the model was edited or damaged (" + fault.what + "); restore it, or run `kkt learn` again");
  } catch (const std::bad_alloc &) {
    throw Error("there is not enough memory to load the model");
  }
}

Model Model::load(const std::string &path) {
  errno = 0;
  std::ifstream file(path, std::ios::binary);
  std::string text, block(1 << 16, '\0');
  while (text.size() <= MOST_TEXT && (file.read(block.data(), block.size()) || file.gcount()))
    text.append(block, 0, file.gcount());
  if (!file.is_open() || file.bad())
    throw Error(path + ": cannot be read (" + std::strerror(errno) + "); check the path");
  try {
    return parse(text);
  } catch (const Error &error) {
    throw Error(path + ": " + error.what());
  }
}

}  // namespace kkt
