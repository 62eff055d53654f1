/** The controls of a panel that show and take one value, whatever they are bound to. */
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Control } from '../../report/panel.js';
import { onSubmit, textOf } from '../parts.js';

export interface Binding {
  /** `undefined` while there is none. */
  readonly value: unknown;
  readonly options: readonly (string | number)[];
  /** Absent if it only shows. Resolves to something if the value was taken. */
  readonly write?: (value: unknown) => Promise<unknown>;
  readonly isOff: boolean;
  readonly placeholder?: string;
}

function Typed({
  control: { type, label },
  binding: { value, options, write, isOff, placeholder },
}: {
  control: Control;
  binding: Binding;
}): VNode {
  const [draft, setDraft] = useState<string>();
  const text = draft ?? textOf(value);
  const field = {
    'aria-label': label,
    value: text,
    disabled: isOff,
    onInput: (event: Event) => setDraft((event.currentTarget as HTMLInputElement).value),
  };
  const apply = async (): Promise<void> => {
    if (
      (await write?.(
        type === 'dropdown' ? (options.find((option) => String(option) === text) ?? text) : text,
      )) !== undefined
    )
      setDraft(undefined);
  };
  return (
    <form
      class={draft === undefined ? 'set' : 'set unsent'}
      onSubmit={onSubmit(apply)}
      onKeyDown={({ key }) => key === 'Escape' && setDraft(undefined)}
    >
      {type === 'text' && <input {...field} placeholder={placeholder} autocomplete="off" />}
      {type === 'multiline' && <textarea {...field} rows={4} />}
      {type === 'dropdown' && (
        <select {...field} required>
          <option value={options.some((option) => String(option) === text) ? '' : text} disabled hidden>
            {text}
          </option>
          {options.map((option) => (
            <option value={option}>{option}</option>
          ))}
        </select>
      )}
      <button disabled={isOff}>Set</button>
      {draft !== undefined && (
        <small class="present">Not set yet. It is now {textOf(value) || 'unknown'}; Esc discards.</small>
      )}
    </form>
  );
}

export function Field({ control, binding }: { control: Control; binding: Binding }): VNode {
  const { value, options, write, isOff } = binding;
  // The box shows what the rig or the store says, and not what was clicked.
  const box = (label: string, checked: boolean, next: unknown): VNode =>
    !write ? (
      <output class="value" aria-label={label}>
        {value === undefined ? '—' : checked ? '☑' : '☐'}
      </output>
    ) : (
      <input
        type="checkbox"
        aria-label={label}
        checked={checked}
        indeterminate={value === undefined}
        disabled={isOff}
        onClick={(event) => (event.preventDefault(), void write(next))}
      />
    );
  if (control.type === 'checkbox') return box(control.label, value === true, value !== true);
  if (control.type === 'multiselect') {
    const chosen = Array.isArray(value) ? (value as unknown[]) : [];
    const flipped = (option: unknown): unknown[] =>
      chosen.includes(option) ? chosen.filter((each) => each !== option) : [...chosen, option];
    return (
      <div role="group" aria-label={control.label}>
        {options.map((option) => (
          <label>
            {box(String(option), chosen.includes(option), flipped(option))} {option}{' '}
          </label>
        ))}
      </div>
    );
  }
  return write ? (
    <Typed control={control} binding={binding} />
  ) : (
    <output class="value" aria-label={control.label}>
      {value === undefined ? '—' : textOf(value)}
    </output>
  );
}
