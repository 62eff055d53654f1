/** Number formats of older avionics, as conversions to and from their bits. An encoder returns NaN for a misfit. */

/** Halves round away from zero, so that rounding treats both signs alike. */
export function nearest(value: number): number {
  return value < 0 ? -Math.round(-value) : Math.round(value);
}

export function decodeBcd(raw: number): number {
  let value = 0;
  for (let rest = raw, weight = 1; rest > 0; rest = Math.floor(rest / 16), weight *= 10) {
    if (rest % 16 > 9) return NaN;
    value += (rest % 16) * weight;
  }
  return value;
}

export function encodeBcd(value: number): number {
  let raw = 0;
  for (let rest = value, weight = 1; rest > 0; rest = Math.floor(rest / 10), weight *= 16) {
    raw += (rest % 10) * weight;
  }
  return raw;
}

/** `raw` is sign-extended. */
export function decodeBisci16(raw: number): number {
  return (raw >> 4) * 16 ** (raw & 15);
}

export function encodeBisci16(value: number): number {
  for (let exponent = 0; exponent < 16; exponent++) {
    const mantissa = nearest(value / 16 ** exponent);
    if (mantissa >= -2048 && mantissa <= 2047) return (mantissa << 4) | exponent;
  }
  return NaN;
}

/*
 * MIL-STD-1750A: a two's complement fraction times 2 to a two's complement exponent. The 32-bit form is 24 bits
 * of fraction, then 8 of exponent; the 48-bit form appends 16 more bits of fraction.
 */

/** `raw` is sign-extended. */
export function decode1750a(raw: number, bits: number): number {
  const extension = 2 ** (bits - 32);
  const top = Math.floor(raw / extension);
  const fraction = (top >> 8) * extension + (raw - top * extension);
  return fraction * 2 ** (((top << 24) >> 24) - (bits - 9));
}

export function encode1750a(value: number, bits: number): number {
  if (value === 0) return 0;
  const one = 2 ** (bits - 9);
  // The smallest exponent that fits gives the normalised form: a fraction in [1/2, 1) or [-1, -1/2).
  const lowest = Math.max(-128, Math.floor(Math.log2(Math.abs(value))) - 1);
  for (let exponent = lowest; exponent <= 127; exponent++) {
    const fraction = nearest((value / 2 ** exponent) * one);
    if (fraction === 0) return 0;
    if (fraction < -one || fraction >= one) continue;
    const extension = 2 ** (bits - 32);
    const top = Math.floor(fraction / extension);
    return ((top << 8) | (exponent & 255)) * extension + (fraction - top * extension);
  }
  return NaN;
}
