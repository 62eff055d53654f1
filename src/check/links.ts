/** What definitions and their uses ask of channels and buses. */
import { messageOf, OteError } from '../errors.js';
import { groupBy } from '../grouping.js';
import type { AnyMessageDefinition } from '../message/definition.js';
import { areConfusable } from '../message/identity.js';
import type { Layout } from '../message/layout.js';
import { isLogical, layoutsOf } from '../message/logical.js';
import { targetOf } from '../message/mux-words.js';
import { RigEnvironment } from '../runtime/environment.js';
import { resolveMessage } from '../runtime/mapping.js';
import type { Rig } from '../runtime/rig.js';
import { findAddressLack } from '../transport/rig-transport.js';
import type { Role } from '../transport/transport.js';
import { findingAt, type Finding } from './finding.js';
import type { Use } from './uses.js';

export interface Project {
  /** With the `file:line` of each. */
  readonly definitions: ReadonlyMap<AnyMessageDefinition, string>;
  readonly uses: readonly Use[];
}

const physicalOf = ({ definitions }: Project): Layout[] =>
  [...definitions.keys()].flatMap((definition) => (isLogical(definition) ? [] : layoutsOf(definition)));

function linkOf({ definition: { transport }, commands }: Layout): string | undefined {
  if (transport.kind === 'mux') return `the bus ${transport.bus}\0${commands.map(targetOf).join()}`;
  return transport.kind === 'ethernet' ? `the channel ${transport.channel}` : undefined;
}

/** One that scripts only write cannot be taken for one that they read: it goes the other way. */
export function findConfusable(project: Project): Finding[] {
  const layoutsAs = (role: Role): Set<Layout> =>
    new Set(project.uses.flatMap((use) => (use.role === role ? layoutsOf(use.definition) : [])));
  const [written, read] = [layoutsAs('writer'), layoutsAs('reader')];
  const isOutgoing = (layout: Layout): boolean => written.has(layout) && !read.has(layout);
  return [...groupBy(physicalOf(project), linkOf)].flatMap(([link, layouts]) =>
    layouts.flatMap((layout, i) => {
      const twin =
        link &&
        layouts
          .slice(0, i)
          .find(
            (other) =>
              isOutgoing(other) === isOutgoing(layout) && areConfusable(other.identity, layout.identity),
          );
      if (!twin) return [];
      const text = `${layout.definition.name} and ${twin.definition.name} cannot be told apart on ${link.split('\0')[0]}; give them different identifying values, or a channel or subaddress each`;
      return findingAt(
        project.definitions.get(layout.definition) ?? '',
        'confusable',
        text,
        isOutgoing(layout) ? 'warning' : 'error',
      );
    }),
  );
}

/** Two of one name cannot be in use at once, and results cannot tell them apart. */
export function findNamesakes({ definitions }: Project): Finding[] {
  return [...groupBy(definitions, ([{ name }]) => name)].flatMap(([name, [first, ...others]]) =>
    others.map(([, location]) =>
      findingAt(
        location,
        'confusable',
        `${name} is also the name of the message at ${first?.[1]}`,
        'warning',
      ),
    ),
  );
}

function attempt(work: () => unknown): string | undefined {
  try {
    return void work();
  } catch (error) {
    if (!(error instanceof OteError)) throw error;
    return messageOf(error);
  }
}

/** The first periodic message that does not fit beside those before it. */
function findOverload(project: Project, { transport }: RigEnvironment, bus: string): Finding[] {
  const layouts = physicalOf(project).filter(
    ({ definition }) => definition.transport.kind === 'mux' && definition.transport.bus === bus,
  );
  const problemOf = (some: readonly Layout[]): string | undefined =>
    attempt(() => transport.bus(bus).checkSchedule(some));
  const finding = ({ definition }: Layout, problem: string | undefined): Finding[] =>
    problem ? [findingAt(project.definitions.get(definition) ?? '', 'bus', problem)] : [];
  const carried = layouts.filter((layout) => problemOf([layout]) === undefined);
  const problem = problemOf(carried);
  const culprit =
    carried.find(({ definition: { name } }) => problem?.includes(`carry ${name} at`)) ?? carried.at(-1);
  return [
    ...layouts.flatMap((layout) => finding(layout, problemOf([layout]))),
    ...(culprit ? finding(culprit, problem) : []),
  ];
}

function findLacks(project: Project, rig: Rig, environment: RigEnvironment): Finding[] {
  const findLack = (layout: Layout, role: Role): string | undefined =>
    environment.transport.findLack(layout, role) ??
    (rig.clock === 'virtual' ? undefined : findAddressLack(rig, layout, role));
  const active = project.uses.filter(({ needs }) => needs.every((needed) => environment.has(needed)));
  const ofUses = active.flatMap(({ location, definition, role, via, element }): Finding[] => {
    const resolve = (): ReturnType<typeof resolveMessage> =>
      resolveMessage(definition, rig, (layout) => findLack(layout, role), via);
    const lack =
      attempt(resolve) ??
      resolve()
        .parts.map((layout) => findLack(layout, role))
        .find(Boolean);
    if (element === undefined) return lack ? [findingAt(location, 'link', lack)] : [];
    const problem = lack ? undefined : resolve().elements.get(element)?.problem;
    return problem ? [findingAt(location, 'mapping', problem)] : [];
  });
  const spoken = new Set([
    ...project.uses.map(({ definition }) => definition),
    ...[...project.definitions.keys()]
      .filter(isLogical)
      .flatMap(layoutsOf)
      .map(({ definition }) => definition),
  ]);
  const ofOthers = [...project.definitions].flatMap(([definition, location]) =>
    spoken.has(definition) || environment.has(definition)
      ? []
      : findingAt(location, 'link', findLack(layoutsOf(definition)[0] as Layout, 'reader') ?? '', 'warning'),
  );
  return [...ofUses, ...ofOthers];
}

/** It asks a stand-in of the rig: on the virtual clock, with every link in memory, and without units and models. */
export async function checkAgainst(project: Project, rig: Rig): Promise<Finding[]> {
  const buses = Object.entries(rig.mux ?? {}).map(
    ([name, bus]) => [name, { ...bus, bridge: undefined, card: undefined, controller: undefined }] as const,
  );
  const standIn = {
    name: rig.name,
    clock: 'virtual',
    ethernet: rig.ethernet,
    mux: Object.fromEntries(buses),
  } as const;
  const environment = await RigEnvironment.start(standIn, { onWarning: () => undefined });
  try {
    return [
      ...findLacks(project, rig, environment),
      ...buses.flatMap(([bus]) => findOverload(project, environment, bus)),
    ];
  } finally {
    await environment.stop();
  }
}
