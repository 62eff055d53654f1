/** An open message: its elements, its controls and its bytes. Only the cells that change follow the stream. */
import type { VNode } from 'preact';
import type { ElementOutline, MessageOutline } from '../../runtime/watch/live.js';
import { useCell } from '../cell.js';
import { readingOf, rig } from '../live.js';
import { briefly, textOf, useIsOperator } from '../parts.js';
import { amend, place, toggle } from '../place.js';
import { ElementInput, isSettable, MessageControls, useHindrance } from './driving.js';
import { HexView } from './hex-view.js';

const isChartable = ({ type }: ElementOutline): boolean => type !== 'text' && type !== 'bytes';

function LiveCells({ message, path }: { message: string; path: string }): VNode {
  const reading = useCell(readingOf(message));
  const [value, raw] = [reading?.values[path], reading?.raw[path]];
  return (
    <>
      <td class="value" title={textOf(value)}>
        {value === undefined ? '—' : briefly(value)}
      </td>
      <td class="raw" title={raw}>
        {raw && `0x${raw}`}
      </td>
    </>
  );
}

function Bytes({
  message: { name, headerBytes },
  chosen,
}: {
  message: MessageOutline;
  chosen: ElementOutline | undefined;
}): VNode | null {
  const reading = useCell(readingOf(name));
  return reading ? <HexView hex={reading.hex} headerBytes={headerBytes} chosen={chosen} /> : null;
}

export function MessageView({
  message,
  elements,
}: {
  message: MessageOutline;
  elements: readonly ElementOutline[];
}): VNode {
  const { name, description, canWrite, isCut } = message;
  const [here, held] = [useCell(place), useCell(rig)?.writers[name]?.values];
  const [isOperator, isOff] = [useIsOperator(), useHindrance() !== undefined];
  const chosen = message.elements.find(({ path }) => `${name}.${path}` === here.get('bits'));
  const row = (element: ElementOutline): VNode => {
    const { path, type, units } = element;
    const full = `${name}.${path}`;
    return (
      <tr key={path} data-element={full}>
        <td>
          <button
            class="plain"
            aria-pressed={element === chosen}
            title={element.description ?? 'Show its bits'}
            onClick={() => amend({ bits: element === chosen ? undefined : full })}
          >
            {path}
          </button>
        </td>
        <td class="dim">{type}</td>
        <LiveCells message={name} path={path} />
        <td class="dim">{units}</td>
        <td>
          {isChartable(element) && (
            <input
              type="checkbox"
              aria-label={`Chart ${full}`}
              checked={here.getAll('chart').includes(full)}
              onChange={() => toggle('chart', full)}
            />
          )}
        </td>
        <td>
          {isOperator && isSettable(message, element) && (
            <ElementInput message={name} element={element} held={held?.[path]} isOff={isOff} />
          )}
        </td>
      </tr>
    );
  };
  return (
    <div class="opened">
      {description && <p class="dim">{description}</p>}
      <table class="elements">
        <thead>
          <tr>
            {['Element', 'Type', 'Value', 'Raw', 'Units', 'Chart', ''].map((heading) => (
              <th>{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody>{elements.map(row)}</tbody>
      </table>
      {isCut && <p class="dim">Only its first {message.elements.length} elements are listed.</p>}
      {chosen && <Bytes message={message} chosen={chosen} />}
      {isOperator && canWrite && <MessageControls message={message} />}
    </div>
  );
}
