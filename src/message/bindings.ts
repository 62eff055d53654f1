/** Which kind of link carries a message. The rig says where that link goes. */
import { refuseUnknownOptions } from './field.js';
import type { Line } from './mux-header.js';
import { BROADCAST, commandWord, modeTransmits, MOST_DATA_WORDS } from './mux-words.js';
import { refuse } from './position.js';
import { isPlainObject, literal } from './values.js';

export interface EthernetBinding {
  readonly kind: 'ethernet';
  readonly channel: string;
}

export interface LocalBinding {
  readonly kind: 'local';
}

interface MuxAddress {
  /** The rig's name for the bus. */
  readonly bus: string;
  /** The remote terminal, 0 to 30, or 31 for broadcast. */
  readonly rt: number;
  /** The bus that is tried first. Default `'A'`. */
  readonly line?: Line;
}

interface MuxData extends MuxAddress {
  /** 1 to 30. */
  readonly subaddress: number;
  /** As the terminal sees it. */
  readonly direction: 'receive' | 'transmit';
  /** For a terminal-to-terminal transfer, with `'receive'`: the terminal that transmits. */
  readonly from?: { readonly rt: number; readonly subaddress: number };
}

interface MuxMode extends MuxAddress {
  /** 0 to 31. Codes from 16 up carry one data word. */
  readonly modeCode: number;
  /** 0 (the default) or 31. */
  readonly subaddress?: number;
  /** Default: as the standard has it for this code. */
  readonly direction?: 'receive' | 'transmit';
}

export type MuxBinding = { readonly kind: 'mux' } & (MuxData | MuxMode);
export type TransportBinding = EthernetBinding | MuxBinding | LocalBinding;
export type TransportKind = TransportBinding['kind'];

/** From the most external to the least. */
export const TRANSPORT_KINDS: readonly TransportKind[] = ['mux', 'ethernet', 'local'];

/** UDP, on the rig's channel of this name. */
export function ethernet(options: { readonly channel: string }): EthernetBinding {
  return Object.freeze({ ...options, kind: 'ethernet' });
}

/** A MIL-STD-1553B transfer: data to or from a subaddress, or a mode code. */
export function mux(options: MuxData | MuxMode): MuxBinding {
  return Object.freeze({ ...options, kind: 'mux' });
}

/** Within the process: the message's readers see all its writers in the environment. */
export function local(): LocalBinding {
  return Object.freeze({ kind: 'local' });
}

const OPTIONS = {
  ethernet: ['channel'],
  mux: ['bus', 'rt', 'subaddress', 'direction', 'from', 'modeCode', 'line'],
  local: [],
} as const;

export function checkBinding(name: string, binding: TransportBinding): void {
  const { kind, channel, bus } = (isPlainObject(binding) ? binding : {}) as Record<string, unknown>;
  const link = kind === 'ethernet' ? channel : kind === 'mux' ? bus : kind === 'local' ? kind : undefined;
  if (typeof link !== 'string' || link === '') {
    refuse(
      name,
      `transport must be ethernet({ channel }), mux({ bus, … }) or local(), not ${literal(binding)}`,
    );
  }
  refuseUnknownOptions(`${name}: transport`, binding, ['kind', ...OPTIONS[binding.kind]]);
}

/** Validates a binding, and gives its command word; for terminal to terminal, receive and then transmit. */
export function commandsOf(name: string, binding: MuxBinding, dataBytes: number): number[] {
  const within = (key: string, value: unknown, least: number, most: number): number =>
    typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most
      ? value
      : refuse(name, `${key} must be a whole number from ${least} to ${most}, not ${literal(value)}`);
  const { direction, line = 'A' } = binding;
  const rt = within('rt', binding.rt, 0, BROADCAST);
  if (!['A', 'B'].includes(line)) refuse(name, `line must be 'A' or 'B', not ${literal(line)}`);
  if (!['receive', 'transmit', ...('modeCode' in binding ? [undefined] : [])].includes(direction)) {
    refuse(
      name,
      `direction must be 'receive' or 'transmit', as the terminal sees it, not ${literal(direction)}`,
    );
  }
  if ('modeCode' in binding) {
    const { subaddress = 0 } = binding;
    const mode = within('modeCode', binding.modeCode, 0, 31);
    if ((subaddress !== 0 && subaddress !== 31) || 'from' in binding)
      refuse(name, 'a mode code takes subaddress 0 or 31, and no from');
    if (dataBytes !== 2 * (mode >> 4))
      refuse(name, `mode code ${mode} carries ${2 * (mode >> 4)} bytes, not ${dataBytes}`);
    return [commandWord(rt, direction ? direction === 'transmit' : modeTransmits(mode), subaddress, mode)];
  }
  const words = Math.ceil(dataBytes / 2);
  if (words < 1 || words > MOST_DATA_WORDS) {
    refuse(
      name,
      `a 1553 message holds 1 to 64 bytes, not ${dataBytes}; a logical message can spread over several`,
    );
  }
  if (rt === BROADCAST && direction === 'transmit') refuse(name, 'rt 31 is broadcast, which cannot transmit');
  const command = commandWord(
    rt,
    direction === 'transmit',
    within('subaddress', binding.subaddress, 1, 30),
    words,
  );
  const { from } = binding;
  if (from === undefined) return [command];
  if (direction !== 'receive' || from.rt === rt)
    refuse(name, "from needs direction 'receive' and another terminal");
  return [
    command,
    commandWord(
      within('from.rt', from.rt, 0, 30),
      true,
      within('from.subaddress', from.subaddress, 1, 30),
      words,
    ),
  ];
}
