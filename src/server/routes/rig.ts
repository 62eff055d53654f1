/** The rig's messages: what they are, what they hold, and driving them. */
import { z } from 'zod';
import type { MessageOutline, Order } from '../../runtime/watch/live.js';
import { settings } from '../../settings.js';
import { SAFE_HEADERS } from '../app.js';
import { HttpError, notFound } from '../http-error.js';
import { LIMITS } from '../limits.js';
import { stateFor, type Audience } from '../rig/audience.js';
import type { RigHost } from '../rig/rig-host.js';
import { link, PAGE, pageOf, route, several, type Exchange, type Route, type Site } from '../route.js';
import { READ } from './points.js';

const DRIVE = { role: 'operator', activity: 'ote.rig' } as const;
const LINKS = Object.fromEntries(
  ['message', 'script', 'job', 'stream'].map((part) => [part, `/api/rig/${part}`]),
);

export function rigRoutes({ gate }: Site, rig: RigHost, audience: Audience): Route[] {
  const outlineOf = (name: string): MessageOutline => {
    const outline = rig.messages.get(name);
    if (!outline) throw notFound('message', name, [...rig.messages.keys()]);
    return outline;
  };
  const linked = (outline: MessageOutline): object => ({
    ...outline,
    links: { self: link`/rig/message/${outline.name}` },
  });
  const drive = ({ params, body, logged }: Exchange<'/:message'>, order: Order): Promise<unknown> => {
    logged.detail = body === undefined ? undefined : JSON.stringify(body);
    const { name, isPolled } = outlineOf(params.message);
    if (isPolled && order.kind === 'set')
      throw new HttpError(
        400,
        `${name} is sent by a terminal that the rig does not simulate, so it cannot be set`,
      );
    return rig.drive(name, order);
  };
  return [
    route({
      ...{ ...READ, path: '/rig', summary: 'The state of the rig, its writers and its jobs' },
      handle: async ({ caller }) => ({ ...stateFor(rig, await caller.sight()), links: LINKS }),
    }),
    route({
      ...{
        ...DRIVE,
        method: 'POST',
        path: '/rig/restart',
        status: 204,
        summary: 'Read the project anew, and start the rig afresh',
      },
      handle: () => rig.restart(),
    }),
    route({
      ...{
        ...READ,
        path: '/rig/message',
        summary: 'The messages that the rig can carry, with their elements',
        query: PAGE,
      },
      handle: (exchange) => pageOf([...rig.messages.values()], exchange).map(linked),
    }),
    route({
      ...{
        ...READ,
        path: '/rig/message/:message',
        summary: 'One message. Its latest is null if it was never seen',
      },
      handle: async ({ caller, params }) => {
        const [outline, isVisible] = [outlineOf(params.message), await caller.sight()];
        if (rig.holder && !isVisible(rig.holder.branch))
          throw new HttpError(403, 'A run on a branch that you may not read holds the rig');
        return {
          ...linked(outline),
          latest: await rig.latest(outline.name),
          writer: rig.state.writers[outline.name] ?? null,
        };
      },
    }),
    route({
      ...{ ...DRIVE, method: 'PATCH', path: '/rig/message/:message/value' },
      summary: 'Set elements by their paths. A message with a rate starts to go out',
      body: z.record(z.string(), z.unknown()),
      handle: (exchange) => drive(exchange, { kind: 'set', values: exchange.body }),
    }),
    route({
      ...{ ...DRIVE, method: 'POST', path: '/rig/message/:message/transmission', summary: 'Send it once' },
      handle: (exchange) => drive(exchange, { kind: 'send' }),
    }),
    route({
      ...{
        ...DRIVE,
        method: 'PATCH',
        path: '/rig/message/:message/schedule',
        summary: 'Schedule it, stop it, or change its rate',
      },
      body: settings({ isScheduled: z.boolean().optional(), rateHz: z.number().positive().optional() }),
      handle: (exchange) => drive(exchange, { kind: 'pace', ...exchange.body }),
    }),
    route({
      ...{
        ...DRIVE,
        method: 'DELETE',
        path: '/rig/message/:message/writer',
        status: 204,
        summary: 'Stop it, and forget its values',
      },
      handle: (exchange) => drive(exchange, { kind: 'release' }),
    }),
    route({
      ...{ ...READ, path: '/rig/stream', gives: 'text/event-stream' },
      summary: 'The events rig, overview, values, progress and gap, as they happen',
      query: {
        message: several.describe('Tell its values'),
        element: several.describe('MESSAGE.PATH: tell every sample'),
      },
      handle: async ({ caller, query: { message: messages = [], element: elements = [] }, reply }) => {
        if (messages.length > LIMITS.streamedMessages || elements.length > LIMITS.streamedElements)
          throw new HttpError(
            400,
            `A stream can have ${LIMITS.streamedMessages} messages and ${LIMITS.streamedElements} elements`,
          );
        const known =
          elements.length === 0
            ? []
            : [...rig.messages.values()].flatMap(({ name, elements: all }) =>
                all.map(({ path }) => `${name}.${path}`),
              );
        messages.forEach(outlineOf);
        for (const element of elements)
          if (!known.includes(element)) throw notFound('element', element, known);
        const { headers, ip } = reply.request;
        const isVisible = await caller.sight();
        audience.requireRoom();
        const response = reply
          .hijack()
          .raw.writeHead(200, { ...SAFE_HEADERS, 'content-type': 'text/event-stream' });
        const recheck = async (): ReturnType<typeof caller.sight> =>
          (await gate.admit(headers.authorization, ip)).sight();
        audience.admit({ response, interest: { messages, elements }, isVisible, recheck });
      },
    }),
  ];
}
