import 'uplot/dist/uPlot.min.css';
import './console.css';
import { render, type VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { STYLE } from '../report/html/style.js';
import { complaint, logIn, logOut, session } from './api.js';
import { BusView } from './bus-view.js';
import { useCell } from './cell.js';
import { connect, connection, rig } from './live.js';
import { PanelView } from './panel/panel-view.js';
import { onSubmit, textOf } from './parts.js';
import { amend, hrefOf, place } from './place.js';
import { ArtifactView } from './results/artifact-view.js';
import { CompareView } from './results/compare-view.js';
import { HistoryView } from './results/history-view.js';
import { RunView } from './results/run-view.js';
import { RunsView } from './results/runs-view.js';
import { SearchView } from './results/search-view.js';
import { TraceView } from './results/trace-view.js';
import { JobsView, OpenPrompt } from './jobs-view.js';
import { WatchView } from './watch/watch-view.js';

interface Page {
  readonly title: string;
  readonly View: () => VNode;
  readonly needsRig?: boolean;
  /** The tab that it belongs to, if it has none of its own. */
  readonly under?: string;
}

const PAGES = new Map<string, Page>([
  ['watch', { title: 'Watch', View: WatchView, needsRig: true }],
  ['bus', { title: '1553', View: BusView, needsRig: true }],
  ['panel', { title: 'Panels', View: PanelView, needsRig: true }],
  ['jobs', { title: 'Run', View: JobsView, needsRig: true }],
  ['runs', { title: 'Results', View: RunsView }],
  ['run', { title: 'One run', View: RunView, under: 'runs' }],
  ['compare', { title: 'Two runs', View: CompareView, under: 'runs' }],
  ['history', { title: 'Cases', View: HistoryView }],
  ['trace', { title: 'Requirements', View: TraceView }],
  ['search', { title: 'Search', View: SearchView }],
  ['artifact', { title: 'Artifact', View: ArtifactView, under: 'search' }],
]);
const RIG_MARKS = { idle: '●', running: '▶', starting: '…', failed: '✗' };

function Complaint(): VNode {
  const text = useCell(complaint);
  return (
    <div role="alert">
      {text && (
        <p class="banner bad">
          ✗ {text} <button onClick={() => complaint.set('')}>Dismiss</button>
        </p>
      )}
    </div>
  );
}

function LogIn(): VNode {
  return (
    <main class="log-in">
      <h1>ote console</h1>
      <Complaint />
      <form onSubmit={onSubmit((fields) => logIn(textOf(fields.get('token')).trim()))}>
        <label>
          Token <input name="token" type="password" required autofocus />
        </label>
        <button>Log in</button>
      </form>
      <p class="dim">An admin makes one with ote user token NAME.</p>
    </main>
  );
}

function Shell({ user, role }: { user: string; role: string }): VNode {
  const [state, line] = [useCell(rig), useCell(connection)];
  const name = useCell(place).get('page') ?? (state === null ? 'runs' : 'watch');
  const page = PAGES.get(name);
  useEffect(
    () => void (document.title = [page?.title, state?.name, 'ote'].filter(Boolean).join(' · ')),
    [page, state?.name],
  );
  const tabs = [...PAGES].filter(([, { needsRig, under }]) => !under && !(needsRig && state === null));
  return (
    <>
      <div class="top">
        <header>
          <strong>ote</strong>
          <nav aria-label="Views">
            {tabs.map(([key, { title }]) => (
              <a href={hrefOf(key)} aria-current={key === (page?.under ?? name) && 'page'}>
                {title}
              </a>
            ))}
          </nav>
          {state && line === 'live' && (
            <span class={`rig ${state.state}`} role="status">
              {RIG_MARKS[state.state]} {state.name}: {state.state}
            </span>
          )}
          <span class="dim">
            {user} ({role})
          </span>
          <button onClick={() => void logOut()}>Log out</button>
        </header>
        <div role="alert">
          {line === 'lost' && (
            <p class="banner bad">
              ✗ The connection to the server is lost. Nothing here is live. Reconnecting…
            </p>
          )}
          {line === 'live' && state?.problem && <p class="banner bad">✗ The rig is down: {state.problem}</p>}
        </div>
        <Complaint />
        <OpenPrompt />
      </div>
      <main tabIndex={-1}>
        {!page ? (
          <p class="problem">There is no view {name}.</p>
        ) : page.needsRig && state === null ? (
          <p class="dim">This server has no rig.</p>
        ) : (
          <page.View key={name} />
        )}
      </main>
    </>
  );
}

function App(): VNode {
  const present = useCell(session);
  useEffect(connect, [present]);
  return present ? <Shell {...present} /> : <LogIn />;
}

const reportStyle = new CSSStyleSheet();
reportStyle.replaceSync(`@layer report { ${STYLE} }`);
document.adoptedStyleSheets = [reportStyle];

const token = place.value.get('token');
if (token) {
  // It must not stay in a URL that is meant to be shared.
  amend({ token: undefined });
  await logIn(token);
}
render(<App />, document.body);
