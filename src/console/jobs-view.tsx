/** Queuing runs, and following them. */
import type { ComponentChildren, VNode } from 'preact';
import { groupBy } from '../grouping.js';
import type { Job, ProgressEvent, ScriptListing } from '../runner/served-rig.js';
import { plural } from '../spelling.js';
import { act, api, getAll } from './api.js';
import { useCell } from './cell.js';
import { progress, rig } from './live.js';
import {
  Deliberate,
  onSubmit,
  Table,
  textOf,
  timeText,
  useIsOperator,
  useLoaded,
  Verdict,
  When,
} from './parts.js';
import { hrefOf } from './place.js';

/** It shows over every view, since the run waits for it. Enter never answers "pass". */
export function OpenPrompt(): VNode {
  const [job, isOperator] = [useCell(rig)?.jobs.find(({ prompt }) => prompt), useIsOperator()];
  if (!job?.prompt) return <div role="alert" />;
  const { id: promptId, kind, text } = job.prompt;
  const answer = (given: string): void =>
    void act('POST', api`/rig/job/${job.id}/answer`, { promptId, answer: given });
  const choices = {
    pause: <Deliberate>Continue</Deliberate>,
    text: (
      <>
        <input name="answer" aria-label={text} /> <Deliberate>Answer</Deliberate>
      </>
    ),
    'pass-fail': (
      <>
        <Deliberate onClick={() => answer('pass')}>✓ Pass</Deliberate>{' '}
        <Deliberate onClick={() => answer('fail')}>✗ Fail</Deliberate>
      </>
    ),
  };
  return (
    <div role="alert">
      <form
        key={`${job.id} ${promptId}`}
        class="banner prompt"
        onSubmit={onSubmit((fields) => answer(textOf(fields.get('answer') ?? '')))}
      >
        <strong>? {text}</strong>{' '}
        {isOperator ? choices[kind] : <span class="dim">The run waits for an operator.</span>}
      </form>
    </div>
  );
}

function Picker({ scripts }: { scripts: readonly ScriptListing[] }): VNode {
  const disabled = !useIsOperator();
  const queue = (fields: FormData): void => {
    const [branch, view, grep] = ['branch', 'view', 'grep'].map(
      (key) => textOf(fields.get(key)) || undefined,
    );
    const chosen = fields.getAll('script');
    void act('POST', '/api/rig/job', {
      scripts: chosen.length > 0 ? chosen : undefined,
      branch,
      view,
      grep,
      record: fields.has('record'),
    });
  };
  return (
    <form class="picker" onSubmit={onSubmit(queue)}>
      {[...groupBy(scripts, ({ file }) => file)].map(([file, some]) => (
        <label key={file} title={some.flatMap(({ cases }) => cases.map(({ name }) => name)).join('\n')}>
          <input type="checkbox" name="script" value={file} disabled={disabled} />{' '}
          {some.map(({ name }) => name).join(', ')}{' '}
          <small>
            {file} · {plural(some.flatMap(({ cases }) => cases).length, 'case')}
          </small>
        </label>
      ))}
      <small>With none ticked, all are run.</small>
      <div class="controls">
        <input
          name="grep"
          aria-label="Only cases that match"
          placeholder="Only cases that match"
          disabled={disabled}
        />
        <input name="branch" aria-label="Branch" placeholder="Branch" size={9} disabled={disabled} />
        <input name="view" aria-label="View" placeholder="View" size={9} disabled={disabled} />
      </div>
      <div class="controls">
        <button disabled={disabled}>Queue run</button>
        <label>
          <input type="checkbox" name="record" disabled={disabled} /> Record traffic
        </label>
        <button type="button" disabled={disabled} onClick={() => void act('POST', '/api/rig/restart')}>
          Reload project
        </button>
      </div>
    </form>
  );
}

function jobRow(
  { id, state, verdict, problem, runId, scripts, user, queuedAt }: Job,
  isOperator: boolean,
): ComponentChildren[] {
  const deed = { queued: 'Cancel', running: 'Abort', aborting: 'Kill', ended: '', cancelled: '' }[state];
  return [
    <Verdict of={verdict ?? (state === 'ended' ? 'not run' : state)} />,
    <>
      {scripts.length > 2 ? plural(scripts.length, 'file') : scripts.join(', ') || 'all'}{' '}
      <div class="problem">{problem}</div>
    </>,
    ...[user, timeText(queuedAt), runId && <a href={hrefOf('run', { id: runId })}>{runId.slice(0, 8)}</a>],
    isOperator && deed && (
      <Deliberate
        key={id + deed}
        onClick={() => void act('POST', api`/rig/job/${id}/abort?kill=${String(deed === 'Kill')}`)}
      >
        {deed}
      </Deliberate>
    ),
  ];
}

function EventLine({ event }: { event: ProgressEvent }): VNode {
  if (event.kind === 'script-started') return <li class="script">{event.name}</li>;
  if (event.kind === 'case-started') return <li class="case">{event.header.name}</li>;
  if (event.kind === 'case-ended') return <li class="dim">case {event.ending.verdict}</li>;
  if (event.kind !== 'point') return <li class="problem">✗ {event.error.message}</li>;
  const { passed, name, expectation, observation } = event.point;
  return (
    <li>
      <Verdict of={passed ? 'passed' : 'failed'} /> {name}{' '}
      <span class="dim">
        {expectation}; saw {observation}
      </span>
    </li>
  );
}

function Points(): VNode {
  const { events, isWhole } = useCell(progress);
  return (
    <>
      <h2>
        Test points as they come{' '}
        {events.length > 0 && !isWhole && <small>not all are shown; the stored run has them</small>}
      </h2>
      <div class="feed" role="log" tabIndex={0} aria-label="Test points">
        {events.length === 0 && <p class="dim">Those of the next run show here.</p>}
        <ul>
          {events.map((event) => (
            <EventLine event={event} />
          ))}
        </ul>
      </div>
    </>
  );
}

export function JobsView(): VNode {
  const [state, isOperator] = [useCell(rig), useIsOperator()];
  const scripts = useLoaded('scripts', () => getAll<ScriptListing>('/api/rig/script'), state?.revision);
  const rows = (state?.jobs ?? []).toReversed().map((job) => jobRow(job, isOperator));
  return (
    <div class="halves">
      <div>
        <h2>Scripts</h2>
        {state?.warnings.map((text) => (
          <p class="problem">! {text}</p>
        ))}
        <When loaded={scripts}>{(all) => <Picker scripts={all} />}</When>
        <h2>Queue</h2>
        <Table
          headings={['State', 'Scripts', 'By', 'Queued', 'Run', '']}
          rows={rows}
          empty="Nothing has been queued."
        />
      </div>
      <div>
        <Points />
      </div>
    </div>
  );
}
