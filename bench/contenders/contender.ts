import { readFileSync } from 'node:fs';
import { type Engine, type Kind, type Row, rowOf, rowsPerTable, type Table, tables, zoneless } from '../schema.js';
import type { InProcess } from './in-process.js';

// biome-ignore lint/suspicious/noExplicitAny: the tables are chosen at run time, and the libraries are loaded then
export type Loose = any;

export interface Setting {
  readonly name: string;
  readonly engine: Engine;
  readonly url: string;
  readonly driver?: InProcess;
  /** What that driver has opened. */
  readonly handle?: Loose;
  /** The path of Tablewright's generated code. */
  readonly generated: string;
  readonly prismaClient?: string | undefined;
}

export interface Statement {
  readonly sql: string;
  readonly binds: readonly unknown[];
}

/** One library's way to do each piece of work. `at` is the index of a table, which also decides a query's shape. */
export interface Contender {
  compileLookUp?(at: number, id: number): Statement;
  compileJoin?(at: number, id: number): Statement;
  compileInsert?(at: number, row: Row): Statement;
  /** A whole row by its key. */
  find(at: number, id: number): unknown;
  /** One row, in turn by its key, by its key and another condition, and as three columns. */
  built(at: number, id: number): unknown;
  all(table: Table): unknown;
  /** Artists with their albums, and those with their tracks. */
  music?(): unknown;
  /** Into `sink`, all or none. */
  insert(rows: Row[]): unknown;
  /** On a server: updates each of these rows of `changed` in one transaction, and gives the counts. */
  transaction(ids: number[]): unknown;
  /** The same, where the library has a way for statements that are all known at the start. */
  batch?(ids: number[]): unknown;
  /** A result without the library's own classes, to compare it. */
  plain?(result: unknown): unknown;
}

export const names = tables.map(({ name }) => name);

export const changed = names[0];

/** The name that a row has already, so that an update leaves the data of the other work as it is. */
export const nameFor = (id: number): unknown => rowOf(tables[0], id).name;

export async function inOrder(ids: number[], work: (id: number) => unknown): Promise<unknown[]> {
  const results = [];
  for (const id of ids) results.push(await work(id));
  return results;
}

/** For each table, itself and the two that its join reads. */
export const joined = names.map((_, at) => [0, 1, 2].map((step) => names[(at + step) % names.length] as string));

/** For each table, its first three columns. */
export const narrow = tables.map(({ name, columns }): Table => ({ name, columns: columns.slice(0, 3) }));

export const idFor = (call: number): number => 1 + (call % (rowsPerTable - 3));

/** What better-sqlite3 opens: the file, or a copy of it in memory. */
export function fileOf(url: string): Loose {
  return url.startsWith('memory:') ? readFileSync(url.slice('memory:'.length)) : url.slice('sqlite:'.length);
}

export const mysqlOptions = (uri: string) => ({ uri, timezone: 'Z', allowPublicKeyRetrieval: true });

export function* batchesOf<T>(rows: T[], size = 1000): Generator<T[]> {
  for (let at = 0; at < rows.length; at += size) yield rows.slice(at, at + size);
}

const sqliteReads: Partial<Record<Kind, string>> = {
  decimal: '$.toFixed(2)',
  boolean: '$ !== 0',
  timestamp: `new Date($ + 'Z')`,
  bigint: 'BigInt($)',
  json: 'JSON.parse($)',
};

const mysqlReads: typeof sqliteReads = { boolean: '$ !== 0', bigint: 'BigInt($)' };

const readsOf = (engine: Engine): typeof sqliteReads =>
  ({ sqlite: sqliteReads, mysql: mysqlReads, postgres: {} })[engine];

/** The function that one would write by hand for a table: an object literal, decoding what the driver does not. */
export function mapperOf(engine: Engine, { columns }: Table, from: 'array' | 'object'): (row: Loose) => Row {
  const fields = columns.map(([name, kind], at) => {
    const value = from === 'array' ? `row[${at}]` : `row.${name}`;
    return `${name}: ${readsOf(engine)[kind]?.replace('$', value) ?? value}`;
  });
  return new Function('row', `return { ${fields} };`) as (row: Loose) => Row;
}

/** For libraries that give the driver's rows. MySQL's lack booleans and bigints, and SQLite's also dates and JSON. */
export function decoderOf(engine: Engine, table: Table): (row: Loose) => Row {
  return needsDecoding(engine, table) ? mapperOf(engine, table, 'object') : (row) => row;
}

export function needsDecoding(engine: Engine, { columns }: Table): boolean {
  return columns.some(([, kind]) => readsOf(engine)[kind]);
}

/** A row of `sink` as a driver can bind it. */
export function bindable(engine: Engine, row: Loose): Row {
  if (engine !== 'sqlite') return { ...row, details: JSON.stringify(row.details) };
  return { ...row, active: +row.active, created_at: zoneless(row.created_at), details: JSON.stringify(row.details) };
}

/** Puts each child in a list on its parent. */
export function stitch(parents: Loose[], key: string, name: string, children: Loose[]): Loose[] {
  const lists = new Map();
  for (const parent of parents) {
    parent[name] = [];
    lists.set(parent[key], parent[name]);
  }
  for (const child of children) lists.get(child[key]).push(child);
  return parents;
}
