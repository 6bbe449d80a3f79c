// Reads JSON without copying it. The library has its own reader so that it builds with a compiler alone.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace kkt {

// Thrown for text or tables that are not what they should be. `Model::parse` adds the remedy.
struct Damaged {
  std::string what;
};

// A value, as a view of the text that it was parsed from. Asking for what it does not hold throws Damaged.
class Json {
 public:
  static Json parse(std::string_view text);

  bool is_null() const { return text_ == "null"; }
  bool boolean() const;
  double number() const;
  long long whole(long long least, long long most) const;
  std::string string() const;
  std::vector<std::string> strings() const;
  const std::vector<Json> &list() const;

  const Json *find(std::string_view key) const;
  const Json &operator[](std::string_view key) const;
  std::vector<std::pair<std::string, const Json *>> members() const;

  // The text with no space between its tokens.
  std::string compact() const;

 private:
  class Parser;
  std::string_view text_;
  std::vector<Json> items_;  // an object's keys and values alternate
};

}  // namespace kkt
