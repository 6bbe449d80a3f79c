#include "json.hpp"

#include <charconv>
#include <cmath>

namespace kkt {
namespace {

constexpr int DEEPEST = 100;

bool is_space(char c) { return c == ' ' || c == '\n' || c == '\r' || c == '\t'; }

void require(bool holds, const char *what) {
  if (!holds) throw Damaged{what};
}

// Where the string that opens at `at` closes, or the text's size.
std::size_t closing_quote(std::string_view text, std::size_t at) {
  while ((at = text.find('"', at + 1)) != text.npos) {
    std::size_t before = text.find_last_not_of('\\', at - 1);
    if ((at - before) % 2) return at;
  }
  return text.size();
}

unsigned code_unit(std::string_view text, std::size_t at) {
  unsigned value = 0;
  require(at + 4 <= text.size(), "a bad escape");
  const char *end = text.data() + at + 4;
  require(std::from_chars(end - 4, end, value, 16).ptr == end, "a bad escape");
  return value;
}

void append_utf8(std::string &out, unsigned code) {
  int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  out += static_cast<char>((more ? 0xff80 >> more : 0) | code >> 6 * more);
  while (more--) out += static_cast<char>(0x80 | (code >> 6 * more & 0x3f));
}

}  // namespace

class Json::Parser {
 public:
  explicit Parser(std::string_view text) : text_(text) {}

  Json value(int depth) {
    require(depth < DEEPEST, "it is nested too deeply");
    Json result;
    char first = peek();
    std::size_t start = at_;
    if (first == '"') {
      at_ = closing_quote(text_, at_) + 1;
    } else if (first == '{' || first == '[') {
      ++at_;
      items(result.items_, first == '{', depth);
    } else {
      at_ = std::min(text_.find_first_not_of("+-.0123456789Eaeflnrstu", at_), text_.size());
    }
    require(start < at_ && at_ <= text_.size(), "it is cut short or is not JSON");
    result.text_ = text_.substr(start, at_ - start);
    return result;
  }

  bool finished() {
    while (at_ < text_.size() && is_space(text_[at_])) ++at_;
    return at_ == text_.size();
  }

 private:
  char peek() { return finished() ? '\0' : text_[at_]; }
  bool take(char wanted) { return peek() == wanted && ++at_; }

  void items(std::vector<Json> &into, bool keyed, int depth) {
    char last = keyed ? '}' : ']';
    if (take(last)) return;
    do {
      if (keyed) {
        require(peek() == '"', "it is cut short or is not JSON");
        into.push_back(value(depth + 1));
        require(take(':'), "it is cut short or is not JSON");
      }
      into.push_back(value(depth + 1));
    } while (take(','));
    require(take(last), "it is cut short or is not JSON");
  }

  std::string_view text_;
  std::size_t at_ = 0;
};

Json Json::parse(std::string_view text) {
  if (text.substr(0, 3) == "\xef\xbb\xbf") text.remove_prefix(3);
  Parser parser(text);
  Json result = parser.value(0);
  require(parser.finished(), "more follows its end");
  return result;
}

bool Json::boolean() const {
  require(text_ == "true" || text_ == "false", "expected true or false");
  return text_ == "true";
}

double Json::number() const {
  double value = 0;
  auto [end, error] = std::from_chars(text_.data(), text_.data() + text_.size(), value);
  require(error == std::errc() && end == text_.data() + text_.size() && std::isfinite(value), "expected a number");
  return value;
}

long long Json::whole(long long least, long long most) const {
  long long value = 0;
  auto [end, error] = std::from_chars(text_.data(), text_.data() + text_.size(), value);
  require(error == std::errc() && end == text_.data() + text_.size(), "expected a whole number");
  require(least <= value && value <= most, "a number is out of range");
  return value;
}

std::string Json::string() const {
  require(text_[0] == '"', "expected text");
  std::string_view rest = text_.substr(1, text_.size() - 2);
  std::string out;
  for (std::size_t slash; (slash = rest.find('\\')) != rest.npos;) {
    out += rest.substr(0, slash);
    char kind = rest[slash + 1];  // the closing quote is not escaped, so something follows
    rest.remove_prefix(slash + 2);
    if (kind == 'u') {
      unsigned code = code_unit(rest, 0);
      rest.remove_prefix(4);
      if (code >> 10 == 0x36 && rest.substr(0, 2) == "\\u" && code_unit(rest, 2) >> 10 == 0x37) {
        code = 0x10000 + ((code & 0x3ff) << 10 | (code_unit(rest, 2) & 0x3ff));
        rest.remove_prefix(6);
      }
      append_utf8(out, code);
    } else {
      std::size_t which = std::string_view("\"\\/bfnrt").find(kind);
      require(which != rest.npos, "a bad escape");
      out += "\"\\/\b\f\n\r\t"[which];
    }
  }
  return out += rest;
}

std::vector<std::string> Json::strings() const {
  std::vector<std::string> out;
  for (const Json &each : list()) out.push_back(each.string());
  return out;
}

const std::vector<Json> &Json::list() const {
  require(text_[0] == '[', "expected a list");
  return items_;
}

std::vector<std::pair<std::string, const Json *>> Json::members() const {
  require(text_[0] == '{', "expected an object");
  std::vector<std::pair<std::string, const Json *>> out;
  for (std::size_t i = 0; i < items_.size(); i += 2) out.emplace_back(items_[i].string(), &items_[i + 1]);
  return out;
}

const Json *Json::find(std::string_view key) const {
  const Json *found = nullptr;
  for (std::size_t i = 0; text_[0] == '{' && i < items_.size(); i += 2)
    if (items_[i].string() == key) found = &items_[i + 1];
  return found;
}

const Json &Json::operator[](std::string_view key) const {
  if (const Json *found = find(key)) return *found;
  throw Damaged{"it lacks `" + std::string(key) + "`"};
}

std::string Json::compact() const {
  std::string out;
  out.reserve(text_.size());
  for (std::size_t at = 0; at < text_.size(); ++at) {
    if (text_[at] == '"') {
      std::size_t end = closing_quote(text_, at);
      out += text_.substr(at, end + 1 - at);
      at = end;
    } else if (!is_space(text_[at])) {
      out += text_[at];
    }
  }
  return out;
}

}  // namespace kkt
