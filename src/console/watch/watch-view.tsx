import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { groupBy } from '../../grouping.js';
import type { ElementOutline, MessageOutline } from '../../runtime/watch/live.js';
import { useCell } from '../cell.js';
import { Charts } from '../chart/charts.js';
import { outlines, overview, useInterest } from '../live.js';
import { ageText } from '../parts.js';
import { amend, place, toggle } from '../place.js';
import { MessageView } from './message-view.js';
import { pulseIn, standingIn, StandingMark } from './standing.js';

/** More would not fit a screen, and would cost the page its frame rate. */
const MOST_LISTED = 150;
const MOST_CHARTS = 12;
const DIRECTIONS = { sent: '→ sent', received: '← received', bus: '⇄ bus', local: '↻ local' };

interface Match {
  readonly message: MessageOutline;
  readonly elements: readonly ElementOutline[];
  readonly isOpen: boolean;
}

/** A message that is found by an element opens, with only the elements that match. */
function matchesOf(messages: readonly MessageOutline[], filter: string, opened: readonly string[]): Match[] {
  const words = filter.toLowerCase().split(/\s+/);
  const has = (...texts: string[]): boolean =>
    words.every((word) => texts.some((text) => text.toLowerCase().includes(word)));
  return messages.flatMap((message) => {
    if (has(message.name, message.link ?? ''))
      return { message, elements: message.elements, isOpen: opened.includes(message.name) };
    const elements = message.elements.filter(({ path, aliases = [] }) =>
      has(`${message.name}.${path}`, ...aliases),
    );
    return elements.length > 0 ? { message, elements, isOpen: true } : [];
  });
}

function MessageRow({ message, elements, isOpen }: Match): VNode {
  const [all, { name }] = [useCell(overview), message];
  const [pulse, standing] = [pulseIn(all, name), standingIn(all, name)];
  const inside = useMemo(
    () => isOpen && <MessageView message={message} elements={elements} />,
    [isOpen, message, elements],
  );
  return (
    <section class={`message ${standing}`} data-message={name}>
      <button class="summary" aria-expanded={isOpen} onClick={() => toggle('open', name)}>
        <span>
          {isOpen ? '▾' : '▸'} {name}
        </span>
        <StandingMark of={standing} />
        <span class="dim">{pulse && DIRECTIONS[pulse.direction]}</span>
        <span class="number">{pulse && all.isCurrent && `${pulse.rateHz.toFixed(1)} Hz`}</span>
        <span class="number dim">{pulse && all.isCurrent && `${ageText(pulse.ageMs)} ago`}</span>
        <span class="number problem">{pulse && pulse.faults > 0 && `! ${pulse.faults} bad`}</span>
      </button>
      {inside}
    </section>
  );
}

export function WatchView(): VNode {
  const [messages, here] = [useCell(outlines), useCell(place)];
  const filter = here.get('find') ?? '';
  const matches = matchesOf(messages, filter, here.getAll('open'));
  const first = new Set([...matches.filter(({ isOpen }) => isOpen), ...matches].slice(0, 2 * MOST_LISTED));
  const listed = new Set([...first].slice(0, MOST_LISTED));
  const shown = matches.filter((match) => listed.has(match));
  const isKnown = (full: string): boolean =>
    messages.some(
      ({ name, elements }) =>
        full.startsWith(name) && elements.some(({ path }) => `${name}.${path}` === full),
    );
  const charted = here.getAll('chart').filter(isKnown).slice(0, MOST_CHARTS);
  useInterest({
    messages: shown.flatMap(({ message, isOpen }) => (isOpen ? [message.name] : [])),
    elements: charted,
  });
  const links = groupBy(shown, ({ message: { kind, link } }) =>
    kind === 'local' ? 'local' : `${kind === 'mux' ? 'bus' : 'channel'} ${link}`,
  );
  return (
    <div class={charted.length > 0 ? 'watch charted' : 'watch'}>
      <div>
        <input
          class="find"
          type="search"
          aria-label="Find messages and elements"
          placeholder="Find messages and elements"
          value={filter}
          onInput={({ currentTarget }) => amend({ find: currentTarget.value })}
        />
        {[...links].map(([link, some]) => (
          <div key={link}>
            <h2>{link}</h2>
            {some.map((match) => (
              <MessageRow key={match.message.name} {...match} />
            ))}
          </div>
        ))}
        {matches.length === 0 && (
          <p class="dim">{messages.length > 0 ? 'Nothing matches.' : 'The rig has no message yet.'}</p>
        )}
        {matches.length > shown.length && (
          <p class="dim">{matches.length - shown.length} more messages; type to find them.</p>
        )}
      </div>
      {charted.length > 0 && (
        <aside>
          <Charts elements={charted} onRemove={(name) => toggle('chart', name)} />
        </aside>
      )}
    </div>
  );
}
