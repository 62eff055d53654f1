/** The entry to the API, and arbitration. */
import { PROTOCOL } from '../../store/remote/client.js';
import { VERSION } from '../../version.js';
import { HttpError } from '../http-error.js';
import { chooseServers, listServers } from '../registry.js';
import { route, whole, type Route, type Site } from '../route.js';

const RESOURCES = ['branch', 'view', 'run', 'activity', 'server', 'session', 'openapi'];

export function serverRoutes({ id, storeId, repository: { engine } }: Site, hasRig: boolean): Route[] {
  const links = Object.fromEntries(
    [...RESOURCES, ...(hasRig ? ['rig', 'panel'] : [])].map((name) => [name, `/api/${name}`]),
  );
  const read = { method: 'GET', role: 'viewer' } as const;
  return [
    route({
      ...read,
      path: '',
      summary: 'This server, with links to its resources',
      handle: () => ({ id, storeId, version: VERSION, protocols: [PROTOCOL], links }),
    }),
    route({
      ...read,
      path: '/openapi',
      summary: 'The OpenAPI document',
      handle: ({ reply }) => reply.server.swagger(),
    }),
    route({
      ...read,
      path: '/server',
      summary: 'The servers of this store',
      handle: () => listServers(engine.db),
    }),
    route({
      ...read,
      path: '/server/choice',
      summary: 'The healthy servers that speak a protocol, the best first',
      query: { protocol: whole().default(PROTOCOL) },
      handle: async ({ query: { protocol } }) => {
        const addresses = await chooseServers(engine.db, protocol, id);
        if (addresses.length > 0) return { storeId, addresses };
        throw new HttpError(
          404,
          `No healthy server speaks protocol ${protocol}; this one is ote-runtime ${VERSION}, with ${PROTOCOL}`,
        );
      },
    }),
  ];
}
