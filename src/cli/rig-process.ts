/** The process that has a server's rig: for one run, or between runs for operators. */
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, OteError } from '../errors.js';
import type { Layout } from '../message/layout.js';
import { beginFile, takeScripts } from '../runner/declarations.js';
import { findFiles } from '../runner/discovery.js';
import { Halt } from '../runner/halt.js';
import { definedMessages, noteDefinedMessages } from '../runner/inputs.js';
import { importFile, sourcePath } from '../runner/loader.js';
import { setOperator } from '../runner/prompter.js';
import type { JobRequest } from '../runner/served-rig.js';
import { RigEnvironment } from '../runtime/environment.js';
import { Driver } from '../runtime/watch/driver.js';
import { Monitor } from '../runtime/watch/monitor.js';
import { layoutsOn, outlinesOf } from '../runtime/watch/outline.js';
import { hidePasswords } from '../secrets.js';
import type { Brief, Project, ToRig } from '../server/rig/protocol.js';
import { Uplink } from '../server/rig/uplink.js';
import { loadConfig } from './config.js';
import { warn } from './output.js';
import { loadRig } from './rig-file.js';
import { abortOnSignals } from './signals.js';

const RECORDING = '.ote/served.pcapng';

const halt = new Halt();
const monitor = new Monitor(definedMessages);
const uplink = new Uplink(monitor, halt);

/** A file that does not load costs only its own scripts and messages. */
async function readProject(name: string): Promise<Project> {
  const { scripts: paths = ['scripts'].filter(existsSync) } = await loadConfig();
  const [warnings, broken] = [[] as string[], new Set<string>()];
  for (const file of await findFiles([...paths, ...['messages'].filter(existsSync)])) {
    beginFile(sourcePath(file));
    await importFile(file, 'file').catch((error: unknown) => {
      warnings.push(hidePasswords(messageOf(error)));
      broken.add(sourcePath(file));
    });
  }
  const scripts = takeScripts()
    .filter(({ entry }) => !broken.has(entry))
    .map(({ entry, name: script, options, cases }) => ({
      file: entry,
      name: script,
      cases: cases.map((each) => ({
        name: each.name,
        requirements: [...(options.requirements ?? []), ...(each.options.requirements ?? [])],
      })),
    }));
  return { name, scripts, warnings };
}

/** A terminal sends only when it is asked, so it is polled as it would be for a script that reads it. */
function pollTerminals(environment: RigEnvironment, layouts: Iterable<Layout>): void {
  const requestor = environment.messageManager.createMessageRequestor('monitor');
  for (const { definition } of layouts) {
    try {
      if (definition.transport.kind === 'mux') requestor.getMessageReader(definition);
    } catch (error) {
      warn(`${definition.name} is not polled: ${messageOf(error)}`);
    }
  }
}

async function standBy({ rig: path }: Brief): Promise<void> {
  noteDefinedMessages();
  abortOnSignals(halt, 'stopping the rig');
  // Virtual time would stand still with no script to wait for it.
  const rig = { ...(await loadRig(path)), clock: 'real' } as const;
  await uplink.tell({ kind: 'project', project: await readProject(rig.name) });
  const environment = await RigEnvironment.start(rig, {
    ...{ directory: dirname(resolve(path)), watcher: monitor, signal: halt.workSignal, onWarning: warn },
    onFault: (error) => halt.stop('failed', error.message),
  });
  const layouts = layoutsOn(environment.transport, definedMessages);
  const driver = new Driver(environment.messageManager.createMessageRequestor('operator'));
  pollTerminals(environment, layouts.values());
  uplink.drive = ({ message, order }) => {
    driver.obey(layouts.get(message) as Layout, order);
    const { writers } = driver;
    void uplink.tell({ kind: 'writers', writers });
    return writers[message];
  };
  await uplink.tell({ kind: 'ready', messages: outlinesOf(definedMessages, rig, environment.transport) });
  if (!halt.verdict) await once(halt.workSignal, 'abort');
  await environment.stop();
  if (halt.verdict === 'failed') throw new OteError(halt.reason);
}

async function runJob(
  { rig, store }: Brief,
  { scripts, branch, view, grep, record, user }: JobRequest,
): Promise<void> {
  const { run } = await import('./run.js');
  setOperator((prompt, signal) => uplink.prompt(prompt, signal));
  const flags = { rig, store, branch, view, grep, replay: undefined, ...(record && { record: RECORDING }) };
  await run(scripts, flags, {
    ...{ halt, user, watcher: monitor },
    reporter: {
      name: 'the stream',
      onEvent: (event) => uplink.report(event),
      ignoresPasses: true,
      onEnd: ({ verdict }) => uplink.end({ kind: 'run-ended', verdict }),
    },
  });
}

const brief = await new Promise<Brief>((begin) =>
  process.on('message', (message: ToRig) =>
    message.kind === 'begin' ? begin(message) : uplink.hear(message),
  ),
);
try {
  await (brief.job ? runJob(brief, brief.job) : standBy(brief));
} catch (error) {
  await uplink.end({ kind: 'problem', text: hidePasswords(messageOf(error)) });
}
process.exit();
