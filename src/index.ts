export { DefinitionError, NoDataError, OteError, RigError, StoppedError, UsageError, ValueError } from './errors.js';

export { defineHeader, defineMessage, ethernet, local } from './message/definition.js';
export type { HeaderDefinition, MessageDefinition } from './message/definition.js';
export {
  array,
  bcd,
  bigInt,
  bigUint,
  bisci16,
  bool,
  bytes,
  dec32,
  defineElementType,
  enumeration,
  fixed,
  float1750a,
  float32,
  float64,
  int,
  record,
  text,
  uint,
} from './message/elements.js';
export type { ElementDefinition, InputOf, ValueOf } from './message/elements.js';
export { ccsdsPrimaryHeader, publishSubscribeHeader } from './message/headers.js';
export { createMessage } from './message/message.js';
export type { Message } from './message/message.js';
