/** A calibration: `coefficients[n]` multiplies the nth power of the raw value. */

export function evaluate(coefficients: readonly number[], raw: number): number {
  return coefficients.reduce((sum, coefficient, power) => sum + coefficient * raw ** power, 0);
}

/** Where a polynomial that only rises or only falls from `low` to `high` comes nearest to `value`. */
function solveWithin(coefficients: readonly number[], value: number, low: number, high: number): number {
  const rises = evaluate(coefficients, high) >= evaluate(coefficients, low);
  for (let middle; (middle = low / 2 + high / 2) > low && middle < high;) {
    if (evaluate(coefficients, middle) < value === rises) low = middle;
    else high = middle;
  }
  return Math.abs(evaluate(coefficients, low) - value) <= Math.abs(evaluate(coefficients, high) - value)
    ? low
    : high;
}

/** The raw values from `low` to `high`, in order, between which it only rises or only falls. */
export function turningPoints(coefficients: readonly number[], low: number, high: number): number[] {
  if (coefficients.length <= 2) return [low, high];
  const slope = coefficients.slice(1).map((coefficient, power) => coefficient * (power + 1));
  return [low, ...solutions(slope, 0, turningPoints(slope, low, high)), high];
}

/** For each stretch between two turning points, the raw value that comes nearest to `value`. */
export function solutions(
  coefficients: readonly number[],
  value: number,
  turns: readonly number[],
): number[] {
  return turns.slice(1).map((high, i) => solveWithin(coefficients, value, turns[i] as number, high));
}
