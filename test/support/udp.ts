import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';

async function bound(port, address) {
  const socket = createSocket(address.includes(':') ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(port, address), 'listening');
  } catch (error) {
    socket.close();
    throw error;
  }
  return socket;
}

/** The first of `count` free ports in a row, below the range from which the system picks its own. */
export async function freePort(count = 1) {
  for (;;) {
    const first = randomInt(15_000, 32_000);
    const tries = await Promise.allSettled(
      Array.from({ length: count }, (_, i) => bound(first + i, '127.0.0.1')),
    );
    await Promise.all(tries.map(({ value }) => value && once(value.close(), 'close')));
    if (tries.every(({ value }) => value)) return first;
  }
}

/** The other end of a channel, on loopback. It keeps what it receives, and does not keep the process alive. */
export async function openPeer(address = '127.0.0.1', port = 0) {
  const socket = (await bound(port, address)).unref();
  socket.setRecvBufferSize(2 ** 22);
  const received = [];
  socket.on('message', (bytes, from) => received.push({ bytes, from, hex: bytes.toString('hex') }));
  const own = socket.address().port;
  return {
    socket,
    received,
    port: own,
    address: address.includes(':') ? `[${address}]:${own}` : `${address}:${own}`,
    send: (bytes, to) => new Promise((sent) => socket.send(Buffer.from(bytes), to, address, sent)),
  };
}
