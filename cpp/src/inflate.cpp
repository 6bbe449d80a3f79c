#include <algorithm>

#include "bytes.hpp"
#include "json.hpp"

namespace kkt {
namespace {

void require(bool holds) {
  if (!holds) throw Damaged{"an array cannot be decompressed"};
}

class Bits {
 public:
  explicit Bits(const Bytes &bytes) : bytes_(bytes) {}

  // At most 16 bits, lowest first; zeros follow the end.
  unsigned peek(int count) const {
    unsigned window = 0;
    for (std::size_t i = 0, first = at_ / 8; i < 3 && first + i < bytes_.size(); ++i)
      window |= unsigned{bytes_[first + i]} << 8 * i;
    return window >> at_ % 8 & ((1u << count) - 1);
  }
  unsigned take(int count) {
    unsigned value = peek(count);
    require((at_ += count) <= bytes_.size() * 8);
    return value;
  }
  void to_next_byte() { take(static_cast<int>(-at_ % 8)); }

 private:
  const Bytes &bytes_;
  std::size_t at_ = 0;
};

// A canonical Huffman code, as a table over every pattern of its longest length.
class Code {
 public:
  Code(const std::uint8_t *lengths, unsigned count) : longest_(*std::max_element(lengths, lengths + count)) {
    table_.resize(std::size_t{1} << longest_);
    unsigned next = 0;
    for (int length = 1; length <= longest_; ++length, next *= 2) {
      for (unsigned symbol = 0; symbol < count; ++symbol) {
        if (lengths[symbol] != length) continue;
        require(next >> length == 0);
        std::size_t pattern = 0;
        for (int bit = 0; bit < length; ++bit) pattern = pattern << 1 | (next >> bit & 1);
        for (; pattern < table_.size(); pattern += std::size_t{1} << length)
          table_[pattern] = static_cast<std::uint16_t>(symbol << 4 | length);
        ++next;
      }
    }
  }

  unsigned read(Bits &bits) const {
    unsigned entry = table_[bits.peek(longest_)];
    require(entry != 0);
    bits.take(entry & 15);
    return entry >> 4;
  }

 private:
  int longest_;
  std::vector<std::uint16_t> table_;
};

// The code of bytes and lengths, and the code of distances.
std::pair<Code, Code> read_codes(Bits &bits, bool fixed) {
  Bytes lengths;
  unsigned symbols = fixed ? 288 : bits.take(5) + 257, distances = fixed ? 30 : bits.take(5) + 1;
  if (fixed) {
    for (unsigned i = 0; i < symbols + distances; ++i)
      lengths.push_back(i < 144 ? 8 : i < 256 ? 9 : i < 280 ? 7 : i < 288 ? 8 : 5);
  } else {
    const int order[] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    std::uint8_t own[19] = {};
    for (unsigned i = 0, count = bits.take(4) + 4; i < count; ++i)
      own[order[i]] = static_cast<std::uint8_t>(bits.take(3));
    for (Code code(own, 19); lengths.size() < symbols + distances;) {
      unsigned symbol = code.read(bits);
      require(symbol != 16 || !lengths.empty());
      unsigned times = symbol < 16    ? 1
                       : symbol == 16 ? 3 + bits.take(2)
                       : symbol == 17 ? 3 + bits.take(3)
                                      : 11 + bits.take(7);
      lengths.insert(lengths.end(), times,
                     static_cast<std::uint8_t>(symbol < 16    ? symbol
                                               : symbol == 16 ? lengths.back()
                                                              : 0));
    }
    require(lengths.size() == symbols + distances);
  }
  return {Code(lengths.data(), symbols), Code(lengths.data() + symbols, distances)};
}

// Lengths and distances double after each `group` of symbols, and further bits choose within a symbol's range.
std::size_t ranged(Bits &bits, unsigned symbol, unsigned group) {
  if (symbol < group) return symbol;
  int extra = static_cast<int>(symbol / group) - 1;
  return ((group + symbol % group) << extra) + bits.take(extra);
}

void read_block(Bits &bits, bool fixed, Bytes &out, std::size_t size) {
  auto [symbols, distances] = read_codes(bits, fixed);
  for (unsigned symbol; (symbol = symbols.read(bits)) != 256;) {
    require(symbol <= 285 && out.size() < size);
    if (symbol < 256) {
      out.push_back(static_cast<std::uint8_t>(symbol));
      continue;
    }
    std::size_t length = symbol == 285 ? 258 : 3 + ranged(bits, symbol - 257, 4), at = out.size();
    std::size_t back = 1 + ranged(bits, distances.read(bits), 2);
    require(back <= at && length <= size - at);
    for (out.resize(at + length); at < out.size(); ++at) out[at] = out[at - back];
  }
}

}  // namespace

// The stream's own checksum is not read: the file's covers it.
Bytes from_zlib(const Bytes &stream, std::size_t size) {
  Bits bits(stream);
  unsigned method = bits.take(8), flags = bits.take(8);
  require(method % 16 == 8 && (method * 256 + flags) % 31 == 0 && !(flags & 32));
  Bytes out;
  for (bool last = false; !last;) {
    last = bits.take(1);
    unsigned kind = bits.take(2);
    require(kind != 3);
    if (kind) {
      read_block(bits, kind == 1, out, size);
      continue;
    }
    bits.to_next_byte();
    unsigned count = bits.take(16);
    require((count ^ bits.take(16)) == 0xffff && count <= size - out.size());
    while (count--) out.push_back(static_cast<std::uint8_t>(bits.take(8)));
  }
  require(out.size() == size);
  return out;
}

}  // namespace kkt
