/** Artifacts, tuples, search and blobs. */
import { Readable } from 'node:stream';
import { z } from 'zod';
import { placed } from '../../results/placed-hits.js';
import { settings } from '../../settings.js';
import type { Artifact } from '../../store/artifact.js';
import { putStream, readChunks } from '../../store/blobs.js';
import { SHAPES } from '../../store/model/validation.js';
import { search } from '../../store/search/search.js';
import type { Snapshot } from '../../store/snapshot.js';
import { historyOf } from '../../store/versions/history.js';
import { parseElement } from '../../store/versions/tuples.js';
import { hashesIn, noteUpload, requireBlob } from '../access/blob-access.js';
import { notFound } from '../http-error.js';
import { LIMITS } from '../limits.js';
import {
  flag,
  link,
  linkNext,
  PAGE,
  pageOf,
  route,
  several,
  text,
  upload,
  type Route,
  type Site,
} from '../route.js';
import { POINT, READ, snapshotFor } from './points.js';

const QUERY = settings({
  ...SHAPES.query.shape,
  limit: z.int().min(1).max(LIMITS.pageItems).default(100),
  follow: settings({
    relations: z.array(z.string()),
    depth: z.int().min(0).max(LIMITS.followDepth).optional(),
  }).optional(),
});
const SEARCH_FLAGS = {
  caseSensitive: flag,
  inOrder: flag,
  wholeWord: flag,
  wholeContent: flag,
  leadingPunctuation: flag,
  trailingPunctuation: flag,
  regex: flag,
};

function linker({ state }: Snapshot, view: string | undefined): (artifact: Artifact) => object {
  const base = link`/branch/${state.head.branch.name}/artifact`;
  const scope = view === undefined ? '' : `view=${encodeURIComponent(view)}`;
  const at = (id: string): string => `${base}/${id}${scope && `?${scope}`}`;
  return (artifact) => {
    const { id, parentId, attributes } = artifact;
    const blob = hashesIn(Object.values(attributes)).map((sha256) => link`/blob/${sha256}`);
    const links = {
      self: at(id),
      history: `${base}/${id}/history`,
      child: `${base}?parentId=${id}${scope && `&${scope}`}`,
    };
    return {
      ...artifact,
      tx: state.head.lastTx,
      links: {
        ...links,
        ...(parentId !== null && { parent: at(parentId) }),
        ...(blob.length > 0 && { blob }),
      },
    };
  };
}

function blobRoutes({ repository }: Site): Route[] {
  return [
    route({
      ...{ ...READ, path: '/blob/:sha256', gives: 'application/octet-stream' },
      summary: 'Stored content of any size. A damaged one ends before its length',
      handle: async ({ caller, params, reply }) => {
        const { size } = await requireBlob(repository, caller, params.sha256);
        reply.header('content-length', size).header('content-disposition', 'attachment');
        return Readable.from(readChunks(repository.engine.db, params), { objectMode: false });
      },
    }),
    route({
      ...{
        method: 'POST',
        path: '/blob',
        role: 'operator',
        takesBytes: true,
        status: 201,
        activity: 'ote.store',
      },
      summary: 'Store content, for a binary attribute to refer to',
      handle: async (exchange) => {
        const { sha256 } = await putStream(repository.engine, upload(exchange));
        await noteUpload(repository, exchange.caller, sha256);
        return { sha256, links: { self: link`/blob/${sha256}` } };
      },
    }),
  ];
}

export function artifactRoutes(site: Site): Route[] {
  return [
    route({
      ...{
        ...READ,
        path: '/branch/:branch/artifact',
        summary: 'Artifacts by type, name, parent or relation',
      },
      query: {
        ...{
          type: text,
          name: text,
          parentId: text,
          relatedTo: text,
          relation: text,
          newestFirst: flag,
          ...POINT,
          ...PAGE,
        },
        attribute: several.describe('Load only these; an empty one loads none'),
      },
      handle: async (exchange) => {
        const { attribute, relatedTo: id, relation: type, view, ...query } = exchange.query;
        const snapshot = await snapshotFor(site, exchange);
        const page = await snapshot.find({
          ...query,
          attributes: attribute?.filter(Boolean),
          relatedTo: id === undefined ? id : { id, type },
        });
        if (page.next !== undefined)
          linkNext(exchange.reply, { tx: snapshot.state.head.lastTx, after: page.next });
        return page.artifacts.map(linker(snapshot, view));
      },
    }),
    route({
      ...{ method: 'POST', path: '/branch/:branch/query', role: 'viewer', query: POINT, body: QUERY },
      summary:
        'Find artifacts, and load chosen attributes and related artifacts. The next page needs the same tx',
      handle: async (exchange) => {
        const snapshot = await snapshotFor(site, exchange);
        const [page, linked] = [await snapshot.find(exchange.body), linker(snapshot, exchange.query.view)];
        return {
          ...page,
          artifacts: page.artifacts.map(linked),
          related: page.related.map(linked),
          tx: snapshot.state.head.lastTx,
        };
      },
    }),
    route({
      ...{
        ...READ,
        path: '/branch/:branch/artifact/:id',
        summary: 'One artifact with its relations',
        query: POINT,
      },
      handle: async (exchange) => {
        const [{ id }, snapshot] = [exchange.params, await snapshotFor(site, exchange)];
        const [artifact] = await snapshot.all({ ids: [id] });
        if (!artifact) throw notFound('artifact', id);
        return {
          ...linker(snapshot, exchange.query.view)(artifact),
          relations: await snapshot.relations(id),
        };
      },
    }),
    route({
      ...{
        ...READ,
        path: '/branch/:branch/artifact/:id/history',
        summary: 'Its changes, oldest first',
        query: { tx: POINT.tx, ...PAGE },
      },
      handle: async (exchange) => {
        const revisions = await historyOf((await snapshotFor(site, exchange)).state, exchange.params.id);
        if (revisions.length === 0) throw notFound('artifact', exchange.params.id);
        return pageOf(revisions, exchange);
      },
    }),
    route({
      ...{ ...READ, path: '/branch/:branch/tuple/:type', summary: 'The tuples of a type, in order' },
      query: {
        element: several.describe('What they begin with; a number in quotes is text'),
        tx: POINT.tx,
        ...PAGE,
      },
      handle: async (exchange) => {
        const first = exchange.query.element?.map(parseElement) ?? [];
        return pageOf(
          await (await snapshotFor(site, exchange)).tuples(exchange.params.type, first),
          exchange,
        );
      },
    }),
    route({
      ...{ ...READ, path: '/branch/:branch/search', summary: 'Artifacts and test points, the best first' },
      query: {
        text: z.string().min(1).max(1000),
        type: text,
        limit: PAGE.limit.unwrap().default(25),
        ...SEARCH_FLAGS,
        ...POINT,
      },
      handle: async (exchange) => {
        const snapshot = await snapshotFor(site, exchange);
        const hits = await placed(snapshot, await search(snapshot, exchange.query.text, exchange.query));
        return hits.map((hit) => ({
          ...hit,
          links: { artifact: link`/branch/${exchange.params.branch}/artifact/${hit.id}` },
        }));
      },
    }),
    ...blobRoutes(site),
  ];
}
