import { createParser } from 'eventsource-parser';
import { until } from './async.js';

/** Calls a server with one credential. `json` gives the body of a success, and throws otherwise. */
export function clientOf(url, token) {
  const authorization = token && { authorization: `Bearer ${token}` };
  const call = async (method, path, body = undefined) => {
    const isBytes = body instanceof Uint8Array;
    const type = body !== undefined && {
      'content-type': isBytes ? 'application/octet-stream' : 'application/json',
    };
    const response = await fetch(url + path.replace(/^(\/api)?/, '/api'), {
      method,
      headers: { ...authorization, ...type },
      body: isBytes ? body : JSON.stringify(body),
    });
    const isJson = response.headers.get('content-type')?.includes('json');
    const next = /<(.*)>; rel="next"/.exec(response.headers.get('link') ?? '')?.[1];
    if (response.headers.get('content-type') === 'text/event-stream')
      return response.body.cancel().then(() => ({ status: response.status }));
    return {
      status: response.status,
      next,
      body: isJson ? await response.json() : Buffer.from(await response.arrayBuffer()),
    };
  };
  const json = async (...args) => {
    const { status, body } = await call(...args);
    if (status >= 300) throw new Error(`${args[0]} ${args[1]}: ${status} ${body.error?.message}`);
    return body;
  };
  return {
    ...{ token, call, json, link: `${url}/?token=${token}`, get: (path) => json('GET', path) },
    status: async (...args) => (await call(...args)).status,
    /** `events` grows, by name, as they come. */
    async stream(query = '') {
      const [events, stop] = [
        { rig: [], overview: [], values: [], progress: [], gap: [] },
        new AbortController(),
      ];
      const response = await fetch(`${url}/api/rig/stream${query}`, {
        headers: authorization,
        signal: stop.signal,
      });
      const parser = createParser({ onEvent: ({ event, data }) => events[event].push(JSON.parse(data)) });
      const ended = response.body
        .pipeThrough(new TextDecoderStream())
        .pipeTo(new WritableStream({ write: parser.feed }))
        .catch(() => {});
      await until(() => events.rig.length > 0);
      return { ...events, ended, close: () => stop.abort() };
    },
  };
}

/** Starts `ote serve` in a project. `token` is needed once the store has users. */
export async function serve(lab, args = [], token = undefined) {
  const started = lab.start('serve', ...(args.includes('--port') ? [] : ['--port', '0']), ...args);
  await Promise.race([
    started.printed('Serving at'),
    started.done.then(({ stderr }) => Promise.reject(new Error(stderr))),
  ]);
  const url = /Serving at (\S+)/.exec(started.output.stdout)[1];
  const admin = clientOf(url, token ?? /token=(\w+)/.exec(started.output.stdout)[1]);
  return {
    ...{ ...started, url, admin, port: new URL(url).port },
    stop: (signal = 'SIGTERM') => (started.child.kill(signal), started.done),
    async user(name, role) {
      await admin.json('PUT', `/user/${name}`, { role });
      const { id, secret } = await admin.json('POST', `/user/${name}/token`, {});
      return { ...clientOf(url, secret), id };
    },
  };
}

/** Gives the job once it has ended, and the rig is up again. */
export async function jobEnd(client, { id }) {
  await until(async () => ['ended', 'cancelled'].includes((await client.get(`/rig/job/${id}`)).state));
  await until(async () => (await client.get('/rig')).state === 'idle');
  return client.get(`/rig/job/${id}`);
}
