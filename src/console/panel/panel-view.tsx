import type { VNode } from 'preact';
import type { Control, Panel, ServedPanel } from '../../report/panel.js';
import { get } from '../api.js';
import { useCell } from '../cell.js';
import { outlineOf } from '../chart/charts.js';
import { outlines, useInterest } from '../live.js';
import { useLoaded, When } from '../parts.js';
import { hrefOf, place } from '../place.js';
import { useHindrance } from '../watch/driving.js';
import { ElementControl } from './element-control.js';
import { ResourceControl } from './resource-control.js';

const boundBy = ({ elements = [] }: Control) => elements.flatMap((name) => outlineOf(name) ?? []);

function Groups({ panel: { groups } }: { panel: Panel }): VNode {
  useCell(outlines);
  const controls = groups.flatMap((group) => group.controls);
  useInterest({
    messages: [...new Set(controls.flatMap(boundBy).map(({ message }) => message.name))],
    elements: [...new Set(controls.flatMap(({ type, elements = [] }) => (type === 'chart' ? elements : [])))],
  });
  const body = (control: Control): VNode | false => {
    if (control.resource) return <ResourceControl control={control} path={control.resource} />;
    return boundBy(control).length > 0 && <ElementControl control={control} bound={boundBy(control)} />;
  };
  return (
    <div class="groups">
      {groups.map((group) => (
        <section>
          <h2>{group.title}</h2>
          {group.controls.map((control) => (
            <div class={`control ${control.type}`}>
              <span class="dim">{control.label}</span>
              {body(control)}
            </div>
          ))}
        </section>
      ))}
    </div>
  );
}

export function PanelView(): VNode {
  const [wanted, hindrance] = [useCell(place).get('name'), useHindrance()];
  return (
    <When loaded={useLoaded('panels', () => get<ServedPanel[]>('/api/panel'), useCell(outlines))}>
      {(all) => {
        const chosen = all.find(({ name }) => name === (wanted ?? name));
        if (!chosen)
          return (
            <p class="dim">
              {wanted
                ? `There is no panel ${wanted}.`
                : 'The project has no panel. Each is a JSON file in the folder panels.'}
            </p>
          );
        return (
          <>
            <div class="controls">
              {all.map((each) => (
                <a href={hrefOf('panel', { name: each.name })} aria-current={each === chosen}>
                  {'panel' in each ? each.panel.title : `✗ ${each.name}`}
                </a>
              ))}
              <small>{hindrance}</small>
            </div>
            {'panel' in chosen ? (
              <Groups key={chosen.name} panel={chosen.panel} />
            ) : (
              <pre class="problem" role="alert">
                {chosen.problem}
              </pre>
            )}
          </>
        );
      }}
    </When>
  );
}
