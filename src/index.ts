export {
  CaptureError,
  DefinitionError,
  NoDataError,
  OteError,
  RigError,
  StoppedError,
  StoreError,
  UsageError,
  ValueError,
} from './errors.js';

export { ethernet, local, mux } from './message/bindings.js';
export { defineHeader, defineMessage } from './message/definition.js';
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
  polynomial,
  record,
  text,
  uint,
} from './message/elements.js';
export type { ElementDefinition, InputOf, ValueOf } from './message/elements.js';
export { ccsdsPrimaryHeader, publishSubscribeHeader } from './message/headers.js';
export { defineLogicalMessage } from './message/logical.js';
export type { LogicalMessageDefinition } from './message/logical.js';
export { createMessage } from './message/message.js';
export type { Message } from './message/message.js';

export type { Fault } from './transport/faults/fault.js';
export type { BusCard, BusHost, BusOrder, BusTransfer } from './transport/mux/card.js';

export { startEnvironment } from './runtime/environment.js';
export type { Environment, EnvironmentOptions, MessageManager } from './runtime/environment.js';
export type { LogEntry, TestPoint } from './runtime/journal.js';
export type { Model, ModelContext } from './runtime/model.js';
export type { MessageReader, ReaderElement, Transmission } from './runtime/reader.js';
export type { MessageRequestor } from './runtime/requestor.js';
export { defineRig } from './runtime/rig.js';
export type { Rig } from './runtime/rig.js';
export type { MessageWriter, WriterElement } from './runtime/writer.js';

export { openStore } from './results/open-store.js';
export type { Store, StoreChange, StoreSnapshot } from './results/open-store.js';
export type { Artifact } from './store/artifact.js';
export { defineStoreModel } from './store/model/declarations.js';
export type { StoreModel } from './store/model/declarations.js';

export type { TestContext } from './runner/context.js';
export { script, setup, setupEach, teardown, teardownEach, testCase } from './runner/declarations.js';

export type { Config } from './cli/config.js';
