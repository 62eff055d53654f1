/** Linux counts the datagrams that each socket dropped, in the last column of /proc/net/udp. */
import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import type { Family } from './endpoint.js';

interface Row {
  readonly port: number;
  readonly inode: string;
  readonly drops: number;
}

function readTable(family: Family): Row[] {
  const lines = readFileSync(family === 6 ? '/proc/net/udp6' : '/proc/net/udp', 'latin1')
    .trim()
    .split('\n');
  return lines.slice(1).map((line) => {
    const cells = line.trim().split(/\s+/);
    return {
      port: parseInt(cells[1]?.split(':')[1] ?? '', 16),
      inode: cells[9] ?? '',
      drops: Number(cells[12]),
    };
  });
}

function ownSocketInodes(): Set<string | undefined> {
  const inodeOf = (descriptor: string): string | undefined => {
    try {
      return /^socket:\[(\d+)\]$/.exec(readlinkSync(`/proc/self/fd/${descriptor}`))?.[1];
    } catch {
      return undefined; // closed since the listing
    }
  };
  return new Set(readdirSync('/proc/self/fd').map(inodeOf));
}

/** The inodes of this process's sockets on a port. None where the system has no such table. */
export function socketInodesOn(port: number, family: Family): string[] {
  try {
    const own = ownSocketInodes();
    return readTable(family).flatMap((row) => (row.port === port && own.has(row.inode) ? [row.inode] : []));
  } catch {
    return [];
  }
}

export function readDrops(inode: string, family: Family): number {
  // The table is read in pieces, and a row can slip between two while other sockets come and go.
  for (let attempt = 0; attempt < 20; attempt++) {
    const row = readTable(family).find((candidate) => candidate.inode === inode);
    if (row) return row.drops;
  }
  throw new Error('the system no longer lists a listening socket, so its drops cannot be counted');
}
