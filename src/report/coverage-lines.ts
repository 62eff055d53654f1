import type { Coverage } from '../results/coverage.js';
import { oneLine } from './printable.js';

export function coverageSummary({ totals }: Coverage): string {
  const nouns = { messages: 'messages', elements: 'elements', values: 'enumeration values' };
  return `set or checked: ${Object.entries(totals)
    .map(([key, { covered, all }]) => `${covered} of ${all} ${nouns[key as keyof typeof nouns]}`)
    .join(', ')}`;
}

export function coverageLines(coverage: Coverage): string[] {
  const missed = coverage.messages.flatMap(({ name, isUsed, missedElements, missedValues }) => {
    const gaps = isUsed ? [...missedElements, ...missedValues] : ['the whole message'];
    return gaps.length === 0 ? [] : [`  ${name}`, ...gaps.map((gap) => `    ${gap}`)];
  });
  return [
    ...(missed.length > 0 ? ['Neither set nor checked', ...missed.map(oneLine)] : []),
    coverageSummary(coverage),
  ];
}
