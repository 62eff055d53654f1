/** Setting elements, and sending messages. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Json } from '../../message/values.js';
import type { ElementOutline, MessageOutline, WriterState } from '../../runtime/watch/live.js';
import { act, api } from '../api.js';
import { useCell } from '../cell.js';
import { connection, rig } from '../live.js';
import { exactly, onSubmit, textOf, useIsOperator } from '../parts.js';

const DECIMAL = String.raw`[+\-]?(\d+\.?\d*|\.\d+)([eE][+\-]?\d+)?`;
const WHOLE = String.raw`-?\d+|0[xX][\da-fA-F]+`;
const PATTERNS: Readonly<Record<string, string | undefined>> = {
  ...{ uint: WHOLE, int: WHOLE, bcd: WHOLE, bigUint: WHOLE, bigInt: WHOLE },
  bytes: String.raw`([\da-fA-F]{2} ?)*`,
};

/** Why the rig cannot be driven from this page now, if that is so. */
export function useHindrance(): string | undefined {
  const [isOperator, state, line] = [useIsOperator(), useCell(rig)?.state, useCell(connection)];
  if (!isOperator) return 'Only an operator can drive the rig';
  if (line !== 'live') return 'There is no connection';
  return state === 'idle' ? undefined : state === 'running' ? 'A run holds the rig' : 'The rig is not up';
}

export function isSettable({ canWrite, isPolled }: MessageOutline, { isFilled }: ElementOutline): boolean {
  return canWrite && !isPolled && !isFilled;
}

export function setValues(
  message: string,
  values: Readonly<Record<string, unknown>>,
): Promise<WriterState | undefined> {
  return act<WriterState>('PATCH', api`/rig/message/${message}/value`, values);
}

/** A wide integer stays text, since a number would round it. So does what is no number, for the server to refuse. */
export function valueFrom({ type, min, labels }: ElementOutline, text: string): Json {
  if (type === 'text' || labels) return text;
  if (type === 'bool' && /^(true|false)$/.test(text.trim())) return text.trim() === 'true';
  if (type === 'bytes') return text.replaceAll(' ', '');
  const isNumber =
    min !== undefined && !type.startsWith('big') && text.trim() !== '' && Number.isFinite(Number(text));
  return isNumber ? Number(text) : text.trim();
}

export function rangeOf({ min, max }: ElementOutline): string | undefined {
  return min === undefined || min === '-Infinity' ? undefined : `${textOf(min)} … ${textOf(max)}`;
}

function patternOf({ type, min }: ElementOutline): string | undefined {
  return PATTERNS[type] ?? (min === undefined ? undefined : `${DECIMAL}|NaN|-?Infinity`);
}

/** Nothing is sent before Enter or the button, so arrow keys and half-typed numbers move no hardware. */
export function ElementInput({
  message,
  element,
  held,
  isOff,
}: {
  message: string;
  element: ElementOutline;
  held: Json | undefined;
  isOff: boolean;
}): VNode {
  const [draft, setDraft] = useState<string>();
  const { path, type } = element;
  const labels = type === 'bool' ? ['false', 'true'] : element.labels;
  const text = draft ?? exactly(held, type);
  const field = {
    'aria-label': `Set ${message}.${path}`,
    value: text,
    disabled: isOff,
    required: type !== 'text' && type !== 'bytes',
  };
  const edit = (event: Event): void => setDraft((event.currentTarget as HTMLInputElement).value);
  const apply = async (): Promise<void> => {
    if (
      await setValues(message, {
        [path]: valueFrom(element, text),
      })
    )
      setDraft(undefined);
  };
  return (
    <form
      class={draft === undefined ? 'set' : 'set unsent'}
      onSubmit={onSubmit(apply)}
      onKeyDown={({ key }) => key === 'Escape' && setDraft(undefined)}
    >
      {labels ? (
        <select {...field} onChange={edit}>
          <option value="" hidden />
          {labels.map((label) => (
            <option value={label}>{label}</option>
          ))}
        </select>
      ) : (
        <input
          {...field}
          onInput={edit}
          pattern={patternOf(element)}
          placeholder={rangeOf(element)}
          title={[text, rangeOf(element)].filter(Boolean).join('\n')}
          autocomplete="off"
        />
      )}
      <button disabled={isOff}>Set</button>
    </form>
  );
}

export function MessageControls({ message: { name, rateHz } }: { message: MessageOutline }): VNode {
  const [hindrance, writer] = [useHindrance(), useCell(rig)?.writers[name]];
  const [route, disabled] = [api`/rig/message/${name}`, hindrance !== undefined];
  const pace = (change: object): void => void act('PATCH', `${route}/schedule`, change);
  const rate = writer?.rateHz ?? rateHz ?? '';
  return (
    <form class="controls" onSubmit={onSubmit((fields) => pace({ rateHz: Number(fields.get('rate')) }))}>
      <button type="button" disabled={disabled} onClick={() => void act('POST', `${route}/transmission`)}>
        Send once
      </button>
      <button type="button" disabled={disabled} onClick={() => pace({ isScheduled: !writer?.isScheduled })}>
        {writer?.isScheduled ? 'Unschedule' : 'Schedule'}
      </button>
      <label>
        <input
          key={rate}
          name="rate"
          aria-label={`Rate of ${name}`}
          type="number"
          step="any"
          min="0"
          max="20000"
          required
          disabled={disabled}
          defaultValue={String(rate)}
        />{' '}
        Hz
      </label>
      <button disabled={disabled}>Change rate</button>
      <button
        type="button"
        disabled={disabled || !writer}
        onClick={() => void act('DELETE', `${route}/writer`)}
      >
        Release
      </button>
      <small>{hindrance}</small>
    </form>
  );
}
