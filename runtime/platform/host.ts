import { AsyncLocalStorage } from 'node:async_hooks';
import { createHash, randomUUID } from 'node:crypto';
import { channel } from 'node:diagnostics_channel';
import { existsSync, readFileSync } from 'node:fs';

export type Variables = Readonly<Record<string, string | undefined>>;

/** A value that follows the code inside `run` across its awaits. */
interface AsyncContext<Value> {
  /** Set where no value can follow the code. `getStore` then gives the latest whose work has not ended. */
  readonly unsure?: boolean;
  getStore(): Value | undefined;
  run<T>(value: Value, work: () => T): T;
}

interface Channel<Message> {
  readonly hasSubscribers: boolean;
  publish(message: Message): void;
}

export const createAsyncContext = <Value>(): AsyncContext<Value> => new AsyncLocalStorage<Value>();
export const diagnosticsChannel: <Message>(name: string) => Channel<Message> = channel;
export const environmentVariables = (): Variables => process.env;
export const emitWarning = (message: string): void => process.emitWarning(message, 'TablewrightWarning');
export const fileExists: (path: string) => boolean = existsSync;
export const readFileBytes: (path: string) => Uint8Array = readFileSync;
export const randomId: () => string = randomUUID;

/** In base64url. */
export const sha256 = (text: string): string => createHash('sha256').update(text).digest('base64url');
