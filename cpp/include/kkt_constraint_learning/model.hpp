// Loads a learned model and answers for states, risks and motions. It needs C++17, and neither ROS nor Python.
#ifndef KKT_CONSTRAINT_LEARNING_MODEL_HPP
#define KKT_CONSTRAINT_LEARNING_MODEL_HPP

#include <array>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace kkt {

/// The numbers are those of Python's `Verdict` and of the ROS messages.
enum class Verdict : std::uint8_t { unsure = 0, safe = 1, unsafe = 2 };

const char *to_string(Verdict verdict) noexcept;

/// A model that cannot be used, or an argument of the wrong shape. The message says what to do.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A view of numbers in metres and radians: one state, or several rows one after another.
struct Values {
  Values() = default;
  Values(const double *first, std::size_t count) : data(first), size(count) {}
  Values(const std::vector<double> &values) : data(values.data()), size(values.size()) {}
  template <std::size_t N>
  Values(const std::array<double, N> &values) : data(values.data()), size(N) {}

  const double *data = nullptr;
  std::size_t size = 0;
};

/// A moving joint of the robot. Its value is `multiplier` * (the value of `driver`) + `offset`.
struct Joint {
  std::string name;
  std::string kind;                  ///< revolute, continuous or prismatic
  int parent = -1;                   ///< an earlier joint, or -1 for the root link
  std::array<double, 12> placement;  ///< in the parent joint's frame: three rows of [rotation | translation]
  std::array<double, 3> axis;
  std::string driver;  ///< its own name, unless it is a mimic joint
  double multiplier = 1, offset = 0;
};

/// The robot that a model was learned for.
struct Robot {
  std::string root;  ///< the link in whose frame all positions are given
  std::string urdf;  ///< the whole description, with xacro expanded
  std::vector<Joint> joints;
  std::map<std::string, double> locked;  ///< joints that the model takes to stay at these values
};

/// The answer for one state, and what decides it.
struct StateCheck {
  bool accepted = false;  ///< as `Model::is_safe` answers
  Verdict verdict = Verdict::unsure;
  double risk = 1;
  std::string constraint;  ///< an unknown constraint's name or a known one's text; empty if safe, or for a NaN
  std::string link;        ///< empty if the constraint is about no link
  std::optional<std::array<double, 3>> position;  ///< of the deciding point, in the root link's frame
  std::string reason;
};

/// The answer for a whole motion. `verdict` and `risk` are the worst on it; the rest describes the first place that
/// is not accepted.
struct MotionCheck : StateCheck {
  std::optional<std::size_t> row;  ///< the place follows this row, counted from 0; none for an accepted motion
  double fraction = 0;             ///< how far it is toward the next row
  std::vector<double> state;
};

/// Immutable, thread-safe and cheap to copy.
///
/// A state holds a value for each of `states()`, in that order. `max_risk`, from 0 to 1, also accepts what is unsure
/// only because of the surroundings, up to that risk. It never changes a verdict.
class Model {
 public:
  /// Opens a file that `kkt learn` wrote. Throws Error if it is unreadable, cut, edited, or of another format.
  static Model load(const std::string &path);
  /// The same for the text of such a file, as the ROS message `Model` carries it.
  static Model parse(std::string_view text);

  const std::vector<std::string> &states() const noexcept;
  const std::vector<std::string> &controls() const noexcept;
  /// exact, bounded or estimated.
  const std::string &guarantee() const noexcept;
  const std::vector<std::string> &assumptions() const noexcept;
  /// The file's checksum, which tells one model from another.
  const std::string &sha256() const noexcept;
  /// Null for a model of no robot, such as one of a tracked hand.
  const Robot *robot() const noexcept;
  bool has_surroundings() const noexcept;
  /// The constraints on controls, steps or time, and "dynamics" if there are any. State queries leave them out.
  const std::vector<std::string> &motion_constraints() const noexcept;
  /// The seconds between two rows that those constraints assume, if the problem states them.
  std::optional<double> time_step() const noexcept;

  // These four answer a NaN or a state of the wrong size with false, unsure and 1. They allocate only on a thread's
  // first call.
  bool is_safe(Values state, double max_risk = 0) const noexcept;
  Verdict verdict(Values state) const noexcept;
  /// The chance, from 0 to 1, that the robot touches something. Other constraints give 0 if safe, and otherwise 1.
  double risk(Values state) const noexcept;
  /// Whether every state on the straight line is accepted: a proof, not samples.
  bool is_safe_between(Values start, Values end, double max_risk = 0) const noexcept;

  /// A verdict or a risk for each row, faster than one call each. Throws Error for an incomplete row.
  std::vector<Verdict> classify(Values rows) const;
  std::vector<double> risks(Values rows) const;

  /// Slower than `is_safe`, and says why. Throws Error for a wrong size.
  StateCheck check(Values state, double max_risk = 0) const;
  /// Proves the rows and the straight lines between them against the constraints on states alone.
  /// Throws Error for no rows or an incomplete one.
  MotionCheck check_path(Values rows, double max_risk = 0) const;
  /// As `check_path`, and against `motion_constraints()` too. `controls` has a row for each row but the last.
  MotionCheck check_motion(Values rows, Values controls = {}, double max_risk = 0) const;

  struct Data;

 private:
  explicit Model(std::shared_ptr<const Data> data);
  std::shared_ptr<const Data> data_;
};

}  // namespace kkt

#endif
