#include "bytes.hpp"

#include <array>
#include <cmath>

#include "json.hpp"

namespace kkt {
namespace {

using Word = std::uint32_t;

// The first 32 bits after the point of the square or cube roots of the first primes.
template <std::size_t N>
std::array<Word, N> root_fractions(bool cube) {
  std::array<Word, N> out{};
  for (Word number = 2, found = 0; found < N; ++number) {
    Word divisor = 2;
    while (number % divisor) ++divisor;
    double root = cube ? std::cbrt(number) : std::sqrt(number);
    if (divisor == number) out[found++] = static_cast<Word>(std::ldexp(root - std::floor(root), 32));
  }
  return out;
}

Word turned(Word x, int bits) { return x >> bits | x << (32 - bits); }

void absorb(std::array<Word, 8> &hash, const char *block) {
  static const auto constants = root_fractions<64>(true);
  Word w[64] = {};
  for (int i = 0; i < 64; ++i) w[i / 4] = w[i / 4] << 8 | static_cast<std::uint8_t>(block[i]);
  for (int i = 16; i < 64; ++i) {
    Word x = w[i - 15], y = w[i - 2];
    w[i] = w[i - 16] + (turned(x, 7) ^ turned(x, 18) ^ x >> 3) + w[i - 7] + (turned(y, 17) ^ turned(y, 19) ^ y >> 10);
  }
  auto [a, b, c, d, e, f, g, h] = hash;
  for (int i = 0; i < 64; ++i) {
    Word first = h + (turned(e, 6) ^ turned(e, 11) ^ turned(e, 25)) + ((e & f) ^ (~e & g)) + constants[i] + w[i];
    Word second = (turned(a, 2) ^ turned(a, 13) ^ turned(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
  }
  const Word mixed[] = {a, b, c, d, e, f, g, h};
  for (int i = 0; i < 8; ++i) hash[i] += mixed[i];
}

}  // namespace

std::string sha256_of(std::string_view text) {
  auto hash = root_fractions<8>(false);
  std::size_t whole = text.size() / 64 * 64;
  for (std::size_t at = 0; at < whole; at += 64) absorb(hash, text.data() + at);
  std::string tail = std::string(text.substr(whole)) + '\x80';
  tail.resize(tail.size() <= 56 ? 56 : 120);
  for (int shift = 56; shift >= 0; shift -= 8) tail += static_cast<char>(std::uint64_t{text.size()} * 8 >> shift);
  for (std::size_t at = 0; at < tail.size(); at += 64) absorb(hash, tail.data() + at);
  std::string digits;
  for (Word word : hash)
    for (int shift = 28; shift >= 0; shift -= 4) digits += "0123456789abcdef"[word >> shift & 15];
  return digits;
}

Bytes from_base64(std::string_view text) {
  static const auto values = [] {
    std::array<int, 256> table;
    table.fill(-1);
    const char *digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    for (int i = 0; i < 64; ++i) table[static_cast<std::uint8_t>(digits[i])] = i;
    return table;
  }();
  if (text.size() % 4) throw Damaged{"an array is cut short"};
  for (int i = 0; i < 2 && !text.empty() && text.back() == '='; ++i) text.remove_suffix(1);
  Bytes out;
  out.reserve(text.size() * 3 / 4);
  Word held = 0;
  int count = 0;
  for (char digit : text) {
    int value = values[static_cast<std::uint8_t>(digit)];
    if (value < 0) throw Damaged{"an array is not base64"};
    held = held << 6 | value;
    if ((count += 6) >= 8) out.push_back(static_cast<std::uint8_t>(held >> (count -= 8)));
  }
  return out;
}

}  // namespace kkt
