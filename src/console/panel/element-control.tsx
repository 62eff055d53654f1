/** A control that is bound to elements. */
import type { VNode } from 'preact';
import { groupBy } from '../../grouping.js';
import type { Json } from '../../message/values.js';
import type { Control } from '../../report/panel.js';
import { act, api } from '../api.js';
import { useCell } from '../cell.js';
import { Charts, outlineOf } from '../chart/charts.js';
import { overview, readingOf, values } from '../live.js';
import { briefly, exactly, Table, useIsOperator } from '../parts.js';
import { isSettable, rangeOf, setValues, useHindrance, valueFrom } from '../watch/driving.js';
import { standingIn, StandingMark } from '../watch/standing.js';
import { Field } from './fields.js';

type Bound = NonNullable<ReturnType<typeof outlineOf>>;

/** A panel has no button to send with, so a message that is not going out by itself is sent once. */
async function setAndSend(message: string, changes: Readonly<Record<string, unknown>>): Promise<unknown> {
  const writer = await setValues(message, changes);
  return !writer || writer.isScheduled ? writer : act('POST', api`/rig/message/${message}/transmission`);
}

/** It shows only what was on the wire. */
function LiveControl({ control, bound }: { control: Control; bound: readonly Bound[] }): VNode {
  useCell(values);
  const [all, isOperator, isOff] = [useCell(overview), useIsOperator(), useHindrance() !== undefined];
  const valueOf = ({ message, element }: Bound): Json | undefined =>
    readingOf(message.name).value?.values[element.path];
  if (control.type === 'table') {
    const rows = bound.map((each) => {
      const standing = standingIn(all, each.message.name);
      return [
        each.element.path,
        <span class={standing}>
          <span class="value" title={exactly(valueOf(each), each.element.type)}>
            {briefly(valueOf(each)) || '—'}
          </span>
        </span>,
        each.element.units,
        <StandingMark of={standing} />,
      ];
    });
    return <Table headings={['Element', '#Value', 'Units', 'State']} rows={rows} />;
  }
  const [first, isMany] = [bound[0] as Bound, control.type === 'multiselect'];
  const { element } = first;
  const write = async (value: unknown): Promise<unknown> => {
    if (!isMany)
      return setAndSend(first.message.name, {
        [element.path]: typeof value === 'string' ? valueFrom(element, value) : value,
      });
    const changed = bound.filter(
      (each) => (valueOf(each) === true) !== (value as string[]).includes(each.element.path),
    );
    for (const [name, some] of groupBy(changed, ({ message }) => message.name))
      if (
        !(await setAndSend(
          name,
          Object.fromEntries(some.map((each) => [each.element.path, valueOf(each) !== true])),
        ))
      )
        return undefined;
    return null;
  };
  const isWritable =
    isOperator && !control.readOnly && bound.every((each) => isSettable(each.message, each.element));
  const ticked = bound.some((each) => valueOf(each) !== undefined)
    ? bound.flatMap((each) => (valueOf(each) === true ? [each.element.path] : []))
    : undefined;
  const single = valueOf(first);
  const binding = {
    value: isMany ? ticked : typeof single === 'number' ? exactly(single, element.type) : single,
    options: isMany ? bound.map((each) => each.element.path) : (control.options ?? element.labels ?? []),
    ...{ write: isWritable ? write : undefined, isOff, placeholder: rangeOf(element) },
  };
  const standings = bound.map(({ message }) => standingIn(all, message.name));
  const standing = standings.find((each) => each !== 'live') ?? 'live';
  return (
    <div class={`bound ${standing}`}>
      <Field control={control} binding={binding} /> <span class="dim">{element.units}</span>{' '}
      <StandingMark of={standing} />
    </div>
  );
}

export function ElementControl({ control, bound }: { control: Control; bound: readonly Bound[] }): VNode {
  return control.type === 'chart' ? (
    <Charts elements={control.elements ?? []} />
  ) : (
    <LiveControl control={control} bound={bound} />
  );
}
