import type { UnitEvent } from '../runtime/units/unit.js';

const HEAD_CHARS = 4 * 2 ** 20;
const TAIL_CHARS = 2 ** 18;

/** Passes units' events on. Of a unit that prints without end, it keeps the start and the last words. */
export function boundingOutput(pass: (event: UnitEvent) => void): (event: UnitEvent) => void {
  const units = new Map<string, { passed: number; withheld: number; tail: string }>();
  return (event) => {
    const { unit } = event;
    const state = units.get(unit) ?? { passed: 0, withheld: 0, tail: '' };
    units.set(unit, state);
    if (event.kind === 'output' && state.passed >= HEAD_CHARS) {
      state.withheld += event.text.length;
      state.tail = (state.tail + event.text).slice(-TAIL_CHARS);
      return;
    }
    if (event.kind === 'output') state.passed += event.text.length;
    if (event.kind === 'exited' && state.withheld > 0) {
      const omitted = state.withheld - state.tail.length;
      pass({
        unit,
        kind: 'output',
        text: (omitted > 0 ? `\n[${omitted} characters were not kept]\n` : '') + state.tail,
      });
    }
    pass(event);
  };
}
