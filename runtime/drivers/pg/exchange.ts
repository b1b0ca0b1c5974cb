import type { Socket } from 'node:net';
import type { ClientBase, DatabaseError } from 'pg';
import { Misfit } from '../../core/codec.js';
import { InvalidQueryError } from '../../core/errors.js';
import { endsPostgresSession } from '../../engines/postgres/errors.js';
import type { Pooler } from '../../engines/postgres/pooler.js';
import type { PostgresColumn } from '../../engines/postgres/result-types.js';
import type { ServerError } from '../../session/engine.js';
import { NONE } from '../../tree/expressions.js';

/** The messages of pg's connection, which its `Submittable` interface gives access to. */
export interface Wire {
  readonly stream: Socket;
  query(text: string): void;
  parse(message: { name: string; text: string }): void;
  bind(message: { statement: string; portal?: string; values: unknown[] }): void;
  describe(message: { type: 'S' | 'P'; name: string }): void;
  execute(message?: { portal: string; rows: number }): void;
  close(message: { type: 'S' | 'P'; name: string }): void;
  flush(): void;
  sync(): void;
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
  sendCopyFail(reason: string): void;
  on(event: string, listener: (message: never) => void): void;
  off(event: string, listener: (message: never) => void): void;
  prependListener(event: string, listener: (message: never) => void): void;
}

export type PgClient = ClientBase & {
  readonly connection: Wire;
  readonly host: string;
  readonly port: number;
  readonly processID?: number;
  readonly secretKey?: number;
  readonly pipeline?: boolean;
  readonly _connected?: boolean;
  readonly _connecting?: boolean;
  release?(destroy?: boolean): void;
};

/** Undefined if the error is not the server's, or ends the session. */
export function readPgError(cause: Error): ServerError | undefined {
  const { code = '', severity, table, column, constraint, detail } = cause as DatabaseError;
  if (!('severity' in cause) || endsPostgresSession(code, severity)) return undefined;
  return { cause, code, table, column, constraint, detail };
}

/** Unique across processes, since a pooler lets them share backends. */
const namePrefix = `tw_${Math.random().toString(36).slice(2, 10)}_`;
let names = 0;

export const freshName = (): string => namePrefix + (++names).toString(36);

/** One round trip. It keeps each row as the list of texts that pg's parser made, so no type parser of pg ever runs. */
export class Exchange {
  rows: unknown[][] = [];
  columns: readonly PostgresColumn[] | undefined;
  /** The last command tag, such as `UPDATE 3`. */
  tag = '';
  /** It sets a value only for its transaction, so what is known of the session stays true. */
  local = false;
  /** The rows for a COPY FROM STDIN. */
  copy: ((wire: Wire) => void) | undefined;
  /** Why the COPY was given up, which the server only reports as a cancellation. */
  refusal: unknown;
  /** Its settings go ahead of a simple query, in the same round trip and transaction. */
  pooler: Pooler | undefined;
  /** The statements that go ahead of this one, before the same Sync. */
  ahead: readonly Exchange[] = NONE;
  /** How many of those the server has run. */
  answered = 0;
  /** The one that the server is answering. */
  current: Exchange = this;
  /** For one that goes ahead: the server is asked to answer it at once, and this is told. */
  onAnswer: (() => void) | undefined;
  readonly text: string;
  /** Without it, the text is sent as a simple query, which may hold several statements, and has none ahead. */
  write: ((wire: Wire, text: string) => void) | undefined;
  #complete = false;

  constructor(text: string, write?: (wire: Wire, text: string) => void) {
    this.text = text;
    this.write = write;
  }

  /** A tracing tool may have added a comment to the text. */
  submit(wire: Wire, text: string): void {
    if (!this.write) {
      wire.query(this.pooler?.script(text) ?? text);
      return;
    }
    wire.stream.cork?.();
    this.current = this.ahead[0] ?? this;
    for (const one of this.ahead) {
      one.write?.(wire, one.text);
      if (one.onAnswer) wire.flush();
    }
    this.write(wire, text);
    wire.sync();
    wire.stream.uncork?.();
  }

  described(columns: readonly PostgresColumn[]): void {
    if (this.#complete) this.rows = [];
    this.current.columns = columns;
  }

  completed(tag: string): void {
    this.current.tag = tag;
    this.current.onAnswer?.();
    if (this.current === this) this.#complete = true;
    else this.current = this.ahead[++this.answered] ?? this;
  }

  copyIn(wire: Wire): void {
    try {
      if (!this.copy) throw new InvalidQueryError('Raw SQL does not support COPY FROM STDIN. Use bulkInsert.');
      this.copy(wire);
      wire.endCopyFrom();
    } catch (error) {
      this.refusal = error instanceof Misfit ? new InvalidQueryError(`A column ${error.message}.`) : error;
      wire.sendCopyFail('given up');
      // The server passed over the Sync that came before the rows.
      if (this.write) wire.sync();
    }
  }
}
