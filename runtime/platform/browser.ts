// What the package's `#platform` is in a browser: the names of `node.ts`, without Node.
import type * as Node from './node.js';

type Own<Name extends keyof typeof Node> = (typeof Node)[Name];

function needsNode(): never {
  throw new Error('This needs Node.js, and cannot run in a browser.');
}

export const toBuffer: Own<'toBuffer'> = needsNode;
export const readFileBytes: Own<'readFileBytes'> = needsNode;
export const perRequest: Own<'perRequest'> = (open) => open;
export const fileExists: Own<'fileExists'> = () => false;
export const environmentVariables: Own<'environmentVariables'> = () => ({});
export const emitWarning: Own<'emitWarning'> = (message) => console.warn(message);
export const diagnosticsChannel: Own<'diagnosticsChannel'> = () => ({ hasSubscribers: false, publish() {} });
export const sleep: Own<'sleep'> = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));
export const nextTurn: Own<'nextTurn'> = () => sleep(0);
export const utf8Length: Own<'utf8Length'> = (text) => new TextEncoder().encode(text).length;
export const fromUtf8: Own<'fromUtf8'> = (bytes) => new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes);
export const fromHex: Own<'fromHex'> = (digits) =>
  Uint8Array.from(digits.match(/../g) ?? [], (pair) => Number.parseInt(pair, 16));

/** `randomUUID` is there only on a secure page. */
export const randomId: Own<'randomId'> = () => crypto.getRandomValues(new Uint32Array(4)).join('-');

/** A browser has no digest without waiting. The text itself tells keys apart as well, and is only longer. */
export const sha256: Own<'sha256'> = (text) => text;

export const toBase64: Own<'toBase64'> = (data, alphabet = 'base64') => {
  let binary = '';
  for (const byte of typeof data === 'string' ? new TextEncoder().encode(data) : data)
    binary += String.fromCharCode(byte);
  const text = btoa(binary);
  return alphabet === 'base64' ? text : text.replaceAll('+', '-').replaceAll('/', '_').replace(/=+$/, '');
};

export const fromBase64: Own<'fromBase64'> = (text) => {
  const digits = text
    .replaceAll('-', '+')
    .replaceAll('_', '/')
    .replace(/[^A-Za-z\d+/]/g, '');
  const whole = digits.length % 4 === 1 ? digits.slice(0, -1) : digits;
  return Uint8Array.from(atob(whole), (letter) => letter.charCodeAt(0));
};

/** No value follows code across an await here. It can only tell which callbacks have not ended yet. */
export const createAsyncContext: Own<'createAsyncContext'> = <Value>() => {
  const running = new Set<Value>();
  return {
    unsure: true,
    getStore: () => [...running].at(-1),
    run<T>(value: Value, work: () => T): T {
      const end = (): boolean => running.delete(value);
      let result: T | undefined;
      running.add(value);
      try {
        result = work();
        return result;
      } finally {
        Promise.resolve(result).then(end, end);
      }
    },
  };
};
