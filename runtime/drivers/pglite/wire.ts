// One statement in PostgreSQL's own protocol. PGlite's query() enters the server six times for it, and then takes
// several times as long to read the rows as the server took to find them.

import type { DriverResult, DriverStatement } from '../defined/contract.js';

const encoder = new TextEncoder();
const decoder = new TextDecoder('utf-8', { ignoreBOM: true });

/** Parse, Bind, Describe, Execute and Sync, with every value as text. */
export function requestFor({ sql, binds }: DriverStatement): Uint8Array {
  // A unit of UTF-16 takes at most three bytes.
  const room = binds.reduce<number>((sum, bind) => sum + 4 + 3 * String(bind).length, 64 + 3 * sql.length);
  const bytes = new Uint8Array(room);
  const view = new DataView(bytes.buffer);
  let at = 0;
  const text = (value: string): void => {
    at += encoder.encodeInto(value, bytes.subarray(at)).written;
  };
  const message = (type: string, body: () => void): void => {
    text(type);
    const start = at;
    at += 4;
    body();
    view.setInt32(start, at - start);
  };
  message('P', () => text(`\0${sql}\0\0\0`));
  message('B', () => {
    view.setInt16(at + 4, binds.length);
    at += 6;
    for (const bind of binds) {
      const start = at;
      at += 4;
      if (bind !== null) text(String(bind));
      view.setInt32(start, bind === null ? -1 : at - start - 4);
    }
    at += 2;
  });
  message('D', () => text('P\0'));
  message('E', () => text('\0\0\0\0\0'));
  message('S', () => {});
  return bytes.subarray(0, at);
}

/** The names that PGlite gives to the fields of an error. */
const errorFields: Readonly<Record<string, string>> = {
  S: 'severity',
  C: 'code',
  M: 'message',
  D: 'detail',
  H: 'hint',
  P: 'position',
  W: 'where',
  s: 'schema',
  t: 'table',
  c: 'column',
  d: 'dataType',
  n: 'constraint',
  R: 'routine',
};

/** Up to this many bytes, a loop is faster than a call to the decoder. */
const SHORT = 12;

/** All that the server has answered. */
export class Reply {
  readonly notifications: [channel: string, payload: string][] = [];
  readonly #rows: unknown[][] = [];
  readonly #names: string[] = [];
  readonly #types: number[] = [];
  readonly #bytes: Uint8Array;
  readonly #view: DataView;
  #error: Error | undefined;
  #complete = false;
  #at = 0;

  constructor(chunks: readonly Uint8Array[]) {
    const bytes = new Uint8Array(chunks.reduce((sum, { length }) => sum + length, 0));
    let filled = 0;
    for (const chunk of chunks) {
      bytes.set(chunk, filled);
      filled += chunk.length;
    }
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
    for (let start = 0; start < filled; start += 1 + this.#view.getInt32(start + 1)) {
      this.#at = start + 5;
      this.#read(String.fromCharCode(bytes[start] as number));
    }
  }

  /** Throws the server's error, if it sent one. */
  result(): DriverResult {
    if (this.#error) throw this.#error;
    if (!this.#complete) throw new Error('PGlite stopped before the end of the statement.');
    return { rows: this.#rows, names: this.#names, types: this.#types, count: 0 };
  }

  #read(type: string): void {
    if (type === 'D') this.#rows.push(this.#row());
    else if (type === 'T') this.#columns();
    else if (type === 'C') this.#complete = true;
    else if (type === 'E') this.#error ??= this.#failure();
    else if (type === 'A') {
      this.#at += 4;
      this.notifications.push([this.#word(), this.#word()]);
    }
  }

  #row(): unknown[] {
    const row = new Array<unknown>(this.#view.getInt16(this.#at));
    let at = this.#at + 2;
    for (let cell = 0; cell < row.length; cell++) {
      const length = this.#view.getInt32(at);
      at += 4;
      row[cell] = length < 0 ? null : this.#text(at, at + length);
      if (length > 0) at += length;
    }
    return row;
  }

  #columns(): void {
    const count = this.#view.getInt16(this.#at);
    this.#at += 2;
    while (this.#names.length < count) {
      this.#names.push(this.#word());
      this.#types.push(this.#view.getUint32(this.#at + 6));
      this.#at += 18;
    }
  }

  #failure(): Error {
    const fields: Record<string, string> = {};
    for (let field = this.#word(); field !== ''; field = this.#word()) {
      const name = errorFields[field.charAt(0)];
      if (name) fields[name] = field.slice(1);
    }
    return Object.assign(new Error(fields.message), fields);
  }

  /** A text that ends in a zero. */
  #word(): string {
    const start = this.#at;
    this.#at = this.#bytes.indexOf(0, start) + 1;
    return this.#text(start, this.#at - 1);
  }

  #text(start: number, end: number): string {
    const bytes = this.#bytes;
    if (end - start <= SHORT) {
      let text = '';
      let at = start;
      while (at < end && (bytes[at] as number) < 128) text += String.fromCharCode(bytes[at++] as number);
      if (at === end) return text;
    }
    return decoder.decode(bytes.subarray(start, end));
  }
}
