/** Headers that ship with the runtime. */
import { defineHeader, type HeaderDefinition } from './definition.js';
import { bool, enumeration, float64, text, uint, type ScalarDefinition } from './elements.js';
import { refuseUnknownOptions } from './field.js';

type Numbers<Name extends string> = Readonly<Record<Name, ScalarDefinition<number>>>;
type Labels<Label extends string> = ScalarDefinition<Label | number, Label>;

type PublishSubscribeElements = Numbers<
  'MESSAGE_ID' | 'HEADER_SIZE' | 'DATA_SIZE' | 'SOURCE_ID' | 'DESTINATION_ID' | 'SEQUENCE_NUMBER'
> & {
  readonly TIME_TAG: ScalarDefinition<number, number, bigint>;
  readonly MESSAGE_NAME: ScalarDefinition<string, string, Uint8Array>;
};

/** Eclipse OTE's 54-byte publish/subscribe header. `id` identifies the message on its channel. */
export function publishSubscribeHeader(options: {
  readonly id: number;
  /** Up to 28 bytes. */
  readonly name?: string;
  readonly source?: number;
  readonly destination?: number;
}): HeaderDefinition<PublishSubscribeElements> {
  refuseUnknownOptions('publishSubscribeHeader', options, ['id', 'name', 'source', 'destination']);
  return defineHeader<PublishSubscribeElements>({
    name: 'PUBLISH_SUBSCRIBE',
    size: 54,
    identify: { MESSAGE_ID: options.id },
    elements: {
      MESSAGE_ID: uint({ byte: 0, bits: 32 }),
      HEADER_SIZE: uint({ byte: 4, bits: 16, default: 54 }),
      DATA_SIZE: uint({ byte: 6, bits: 32, fill: { kind: 'length', adjust: -54 } }),
      SOURCE_ID: uint({ byte: 10, bits: 16, default: options.source }),
      DESTINATION_ID: uint({ byte: 12, bits: 16, default: options.destination }),
      TIME_TAG: float64({ byte: 14, units: 's', fill: { kind: 'time', unit: 's' } }),
      SEQUENCE_NUMBER: uint({ byte: 22, bits: 32, fill: { kind: 'sequence' } }),
      MESSAGE_NAME: text({ byte: 26, length: 28, default: options.name }),
    },
  });
}

const PACKET_TYPES = { TELEMETRY: 0, TELECOMMAND: 1 } as const;
const SEQUENCE_FLAGS = { CONTINUATION: 0, FIRST: 1, LAST: 2, UNSEGMENTED: 3 } as const;

type CcsdsElements = Numbers<'PACKET_VERSION' | 'APID' | 'SEQUENCE_COUNT' | 'PACKET_LENGTH'> & {
  readonly PACKET_TYPE: Labels<keyof typeof PACKET_TYPES>;
  readonly SECONDARY_HEADER: ScalarDefinition<boolean, boolean, number | bigint>;
  readonly SEQUENCE_FLAGS: Labels<keyof typeof SEQUENCE_FLAGS>;
};

/** The 6-byte primary header of a CCSDS space packet. `apid` identifies the message, as does `type` if given. */
export function ccsdsPrimaryHeader(options: {
  readonly apid: number;
  readonly type?: keyof typeof PACKET_TYPES;
  /** Sets the flag. The secondary header itself is the next of the message's `headers`. */
  readonly secondaryHeader?: boolean;
}): HeaderDefinition<CcsdsElements> {
  refuseUnknownOptions('ccsdsPrimaryHeader', options, ['apid', 'type', 'secondaryHeader']);
  return defineHeader<CcsdsElements>({
    name: 'CCSDS_PRIMARY',
    size: 6,
    identify: { APID: options.apid, ...(options.type !== undefined && { PACKET_TYPE: options.type }) },
    elements: {
      PACKET_VERSION: uint({ bitOffset: 0, bits: 3 }),
      PACKET_TYPE: enumeration({ bitOffset: 3, bits: 1, values: PACKET_TYPES }),
      SECONDARY_HEADER: bool({ bitOffset: 4, default: options.secondaryHeader }),
      APID: uint({ bitOffset: 5, bits: 11 }),
      SEQUENCE_FLAGS: enumeration({ bitOffset: 16, bits: 2, values: SEQUENCE_FLAGS, default: 'UNSEGMENTED' }),
      SEQUENCE_COUNT: uint({ bitOffset: 18, bits: 14, fill: { kind: 'sequence' } }),
      // One less than the bytes that follow this header.
      PACKET_LENGTH: uint({ bitOffset: 32, bits: 16, fill: { kind: 'length', adjust: -7 } }),
    },
  });
}
