/** The console's page. It holds no data, so it alone needs no credential. */
import { readFile } from 'node:fs/promises';
import type { FastifyInstance } from 'fastify';

const FILES = {
  '/': ['index.html', 'text/html'],
  '/console.js': ['console.js', 'text/javascript'],
  '/console.css': ['console.css', 'text/css'],
} as const;

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'referrer-policy': 'no-referrer',
};

export function serveConsole(app: FastifyInstance): void {
  for (const [url, [name, type]] of Object.entries(FILES)) {
    app.get(url, { schema: { hide: true } }, async (_request, reply) =>
      reply
        .headers(HEADERS)
        .type(`${type}; charset=utf-8`)
        .send(await readFile(new URL(`../console/${name}`, import.meta.url))),
    );
  }
}
