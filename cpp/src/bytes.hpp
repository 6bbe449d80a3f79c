// The three byte codes of a model file. The decoders throw Damaged.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace kkt {

using Bytes = std::vector<std::uint8_t>;

// FIPS 180-4, in lower-case hexadecimal.
std::string sha256_of(std::string_view text);
// RFC 4648.
Bytes from_base64(std::string_view text);
// RFC 1950 and 1951. The result must have exactly `size` bytes.
Bytes from_zlib(const Bytes &stream, std::size_t size);

}  // namespace kkt
