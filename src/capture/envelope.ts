/**
 * A recording holds 1553 transfers and marks in Ethernet frames of the type that IEEE 802 keeps for experiments,
 * so that any tool can open it. All is big-endian.
 *
 * ```
 * "OTE", u8 kind, u32 length, then   kind 1: u16 bus, u16 block status, u32 duration in ns, the words
 *                                    kind 2: a mark, as JSON
 * ```
 */
import type { BusTransfer } from '../transport/mux/card.js';
import { packTransfer, unpackTransfer } from '../transport/mux/block-status.js';
import type { Mark, Stamp, Visitor } from './records.js';

export const ENVELOPE_ETHERTYPE = 0x88b5;
/** A locally administered address. A frame from it is one that the runtime sent. */
export const RUNTIME_MAC = Buffer.from('0200004f5445', 'hex');
export const FAR_MAC = Buffer.from('020000555554', 'hex');

const MAGIC = 0x4f5445;
const Kind = { TRANSFER: 1, MARK: 2 } as const;

function envelope(kind: number, ...parts: Uint8Array[]): Buffer {
  const frame = Buffer.concat([RUNTIME_MAC, RUNTIME_MAC, Buffer.alloc(10), ...parts]);
  frame.writeUInt16BE(ENVELOPE_ETHERTYPE, 12);
  frame.writeUInt32BE(MAGIC * 256 + kind, 14);
  frame.writeUInt32BE(frame.length - 22, 18);
  return frame;
}

export function transferFrame(channel: number, transfer: BusTransfer): Buffer {
  return envelope(Kind.TRANSFER, Uint8Array.of(channel >> 8, channel), packTransfer(transfer));
}

export function markFrame(mark: Mark): Buffer {
  return envelope(Kind.MARK, Buffer.from(JSON.stringify(mark)));
}

const isText = (value: unknown): boolean => typeof value === 'string';
const isCount = (value: unknown): boolean => Number.isSafeInteger(value) && (value as number) >= 0;

const MARK_FIELDS: Readonly<Record<Mark['kind'], Readonly<Record<string, (value: unknown) => boolean>>>> = {
  run: { format: isCount, rig: isText },
  channel: {
    name: isText,
    listen: isText,
    send: (list) => Array.isArray(list) && list.every(isText),
    has: Array.isArray,
  },
  bus: {
    name: isText,
    channel: isCount,
    options: (options) => typeof options === 'object' && options !== null,
  },
  case: { script: isText, role: isText, name: isText },
  cue: { label: isText },
  done: { n: isCount, note: (note) => note === undefined || typeof note === 'number' },
  loss: { link: isText, frames: isCount, where: isText },
  writer: { message: isText },
  fault: { text: isText },
  end: {},
};

function parseMark(json: string): Mark | undefined {
  try {
    const mark = JSON.parse(json) as Mark & Record<string, unknown>;
    const isKnown = Object.hasOwn(MARK_FIELDS, mark.kind);
    return isKnown && Object.entries(MARK_FIELDS[mark.kind]).every(([key, accepts]) => accepts(mark[key]))
      ? mark
      : undefined;
  } catch {
    return undefined;
  }
}

/** `payload` is what follows the EtherType. */
export function openEnvelope(
  payload: Buffer,
  { seconds, nanos }: Stamp,
  visitor: Visitor,
): 'read' | 'foreign' | 'damaged' {
  if (payload.length < 8 || payload.readUIntBE(0, 3) !== MAGIC) return 'foreign';
  const body = payload.subarray(8, 8 + payload.readUInt32BE(4));
  if (body.length !== payload.readUInt32BE(4)) return 'damaged';
  if (payload[3] === Kind.TRANSFER && body.length >= 10 && body.length % 2 === 0) {
    const { startNs, endNs, ...transfer } = unpackTransfer(body.subarray(2), 0);
    visitor.transfer?.({
      ...transfer,
      seconds,
      nanos,
      channel: body.readUInt16BE(0),
      durationNs: endNs - startNs,
    });
    return 'read';
  }
  const mark = payload[3] === Kind.MARK ? parseMark(body.toString()) : undefined;
  if (mark) visitor.mark?.(mark, { seconds, nanos });
  return mark ? 'read' : 'damaged';
}
