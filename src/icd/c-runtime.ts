/** The functions that generated accessors call. Their guard lets several generated headers be included together. */
export const C_RUNTIME = `#ifndef OTE_ACCESSORS_1
#define OTE_ACCESSORS_1

enum { OTE_BIG, OTE_LITTLE, OTE_WORD_SWAPPED };

/* Bits count from the top of the byte at origin, after the word_bytes there are put in big-endian order. */
typedef struct { size_t origin; size_t msb; unsigned bits; int order; size_t word_bytes; } ote_place;

static inline ote_place ote_at(size_t bit, size_t msb, unsigned bits, int order, size_t word_bytes) {
  ote_place at;
  at.origin = bit / 8; at.msb = bit % 8 + msb; at.bits = bits; at.order = order; at.word_bytes = word_bytes;
  return at;
}

static inline size_t ote_byte(ote_place at, size_t i) {
  return at.origin + (at.order == OTE_BIG ? i : at.order == OTE_LITTLE ? at.word_bytes - 1 - i : at.word_bytes - 2 - i + 2 * (i % 2));
}

static inline uint64_t ote_read(const uint8_t *frame, ote_place at) {
  uint64_t raw = 0;
  size_t bit = at.msb, end = at.msb + at.bits;
  while (bit < end) {
    size_t room = 8 - bit % 8, count = room < end - bit ? room : end - bit;
    raw = raw << count | ((unsigned)frame[ote_byte(at, bit / 8)] >> (room - count) & ((1u << count) - 1));
    bit += count;
  }
  return raw;
}

static inline bool ote_write(uint8_t *frame, ote_place at, uint64_t raw) {
  size_t bit = at.msb, end = at.msb + at.bits;
  if (at.bits < 64 && raw >> at.bits) return false;
  while (bit < end) {
    size_t room = 8 - bit % 8, count = room < end - bit ? room : end - bit;
    unsigned mask = ((1u << count) - 1) << (room - count);
    uint8_t *byte = frame + ote_byte(at, bit / 8);
    bit += count;
    *byte = (uint8_t)((*byte & ~mask) | ((unsigned)(raw >> (end - bit)) << (room - count) & mask));
  }
  return true;
}

static inline int64_t ote_signed(uint64_t raw, unsigned bits) {
  uint64_t sign = UINT64_C(1) << (bits - 1);
  return raw & sign ? -(int64_t)(~raw & (sign - 1)) - 1 : (int64_t)raw;
}

static inline bool ote_write_signed(uint8_t *frame, ote_place at, int64_t value) {
  uint64_t raw = (uint64_t)value & (UINT64_MAX >> (64 - at.bits));
  return ote_signed(raw, at.bits) == value && ote_write(frame, at, raw);
}

/* Halves round away from zero. */
static inline double ote_nearest(double value) {
  double size = value < 0 ? -value : value, whole;
  if (!(size < 4503599627370496.0)) return value;
  whole = (double)(int64_t)size;
  whole += size - whole >= 0.5;
  return value < 0 ? -whole : whole;
}

static inline double ote_two_to(int exponent) {
  double power = 1;
  for (; exponent > 0; exponent--) power *= 2;
  for (; exponent < 0; exponent++) power /= 2;
  return power;
}

static inline bool ote_write_steps(uint8_t *frame, ote_place at, double exact, bool is_signed) {
  double steps = ote_nearest(exact), limit = ote_two_to((int)at.bits - is_signed);
  if (!(steps >= (is_signed ? -limit : 0) && steps <= limit - 1)) return false;
  if (steps == limit) return ote_write(frame, at, UINT64_MAX >> (64 - at.bits + is_signed));
  return is_signed ? ote_write_signed(frame, at, (int64_t)steps) : ote_write(frame, at, (uint64_t)steps);
}

static inline float ote_float32(uint64_t raw) { uint32_t word = (uint32_t)raw; float value; memcpy(&value, &word, 4); return value; }
static inline double ote_float64(uint64_t raw) { double value; memcpy(&value, &raw, 8); return value; }
static inline uint64_t ote_of_float32(float value) { uint32_t word; memcpy(&word, &value, 4); return word; }
static inline uint64_t ote_of_float64(double value) { uint64_t raw; memcpy(&raw, &value, 8); return raw; }

/* -1 if a digit is above 9. */
static inline int64_t ote_bcd(uint64_t raw) {
  int64_t value = 0, weight = 1;
  for (; raw; raw >>= 4, weight *= 10) {
    if ((raw & 15) > 9) return -1;
    value += (int64_t)(raw & 15) * weight;
  }
  return value;
}

static inline bool ote_write_bcd(uint8_t *frame, ote_place at, int64_t value) {
  uint64_t raw = 0;
  unsigned shift = 0;
  for (; value > 0 && shift < 64; value /= 10, shift += 4) raw |= (uint64_t)(value % 10) << shift;
  return value == 0 && ote_write(frame, at, raw);
}

static inline double ote_bisci16(uint64_t raw) { return (double)ote_signed(raw >> 4, 12) * ote_two_to(4 * (int)(raw & 15)); }

static inline bool ote_write_bisci16(uint8_t *frame, ote_place at, double value) {
  for (int exponent = 0; exponent < 16; exponent++) {
    double mantissa = ote_nearest(value / ote_two_to(4 * exponent));
    if (mantissa >= -2048 && mantissa <= 2047) return ote_write_signed(frame, at, (int64_t)mantissa * 16 + exponent);
  }
  return false;
}

static inline double ote_1750a(uint64_t raw, unsigned bits) {
  unsigned more = bits - 32;
  uint64_t fraction = raw >> (more + 8) << more | (raw & ((UINT64_C(1) << more) - 1));
  return (double)ote_signed(fraction, bits - 8) * ote_two_to((int)ote_signed(raw >> more & 255, 8) - ((int)bits - 9));
}

static inline bool ote_write_1750a(uint8_t *frame, ote_place at, double value) {
  unsigned more = at.bits - 32;
  double one = ote_two_to((int)at.bits - 9), scaled = value * ote_two_to(128) * one;
  for (int exponent = -128; exponent < 128; exponent++, scaled /= 2) {
    double fraction = ote_nearest(scaled);
    if (fraction >= -one && fraction < one) {
      uint64_t raw = (uint64_t)(int64_t)fraction & (UINT64_MAX >> (72 - at.bits));
      uint64_t high = raw >> more << 8 | ((unsigned)exponent & 255u);
      return ote_write(frame, at, raw ? high << more | (raw & ((UINT64_C(1) << more) - 1)) : 0);
    }
  }
  return false;
}

static inline void ote_read_bytes(const uint8_t *frame, ote_place at, void *to) {
  size_t length = at.bits / 8;
  at.bits = 8;
  for (size_t i = 0; i < length; i++, at.msb += 8) ((uint8_t *)to)[i] = (uint8_t)ote_read(frame, at);
}

/* Pads with zeros. */
static inline bool ote_write_bytes(uint8_t *frame, ote_place at, const void *from, size_t count) {
  size_t length = at.bits / 8;
  if (count > length) return false;
  at.bits = 8;
  for (size_t i = 0; i < length; i++, at.msb += 8) ote_write(frame, at, i < count ? ((const uint8_t *)from)[i] : 0);
  return true;
}

#endif
`;
