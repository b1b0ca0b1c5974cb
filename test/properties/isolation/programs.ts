import fc from 'fast-check';
import { param, Result, sql, values } from 'tablewright';
import type { Untyped } from '../../query/shop.js';
import { Draft, type Features, type Traits } from './draft.js';
import { read } from './reads.js';
import { write } from './writes.js';

/** An expression of JavaScript, so that a counterexample can be pasted into a test. */
export interface Program extends Readonly<Traits> {
  readonly code: string;
}

/** The same call through another `db`, which must have the scope too. */
function carried(d: Draft, code: string): string {
  const hooks = "{ afterWrite: { '*': () => {} }, around: (_, next) => next() }";
  const through = (db: string): string => `((db) => ${code})(${db})`;
  if (!d.oneIn(4) || d.traits.shared) return code;
  return d.either(
    () => `db.transaction((db) => ${code})`,
    () => `root.transaction(() => ${code})`,
    () => `root.transaction((tx) => ${through('scoped(tx)')})`,
    () => through('db.withSchema(schema)'),
    // A hook refuses a write inside with().
    !code.includes("with('w'") && (() => through(`db.use(${hooks})`)),
    !d.traits.writes && (() => `db.detached(() => ${code})`),
    !d.traits.writes &&
      (() =>
        `db.begin().then(async (db) => { try { return await ${code}; } finally { await db.${d.pick(['commit', 'rollback'])}(); } })`),
  );
}

export function programs(features: Features): fc.Arbitrary<Program> {
  return fc.noBias(fc.array(fc.nat(2519), { minLength: 150, maxLength: 150 })).map((numbers) => {
    const d = new Draft(numbers, features);
    const code = carried(d, d.below(5) < 3 ? read(d) : write(d));
    return { code, ...d.traits };
  });
}

async function all(source: AsyncIterable<unknown>): Promise<unknown[]> {
  const found: unknown[] = [];
  for await (const item of source) found.push(item);
  return found;
}

async function everyPage(query: Untyped, after?: string): Promise<unknown[]> {
  const { items, next } = await query.cursorPaginate({ size: 4, after });
  return next ? [...items, ...(await everyPage(query, next))] : items;
}

const helpers = {
  Result,
  param,
  sql,
  values,
  all,
  everyPage,
  /** Lists are compared in any order, and objects are not. */
  inOrder: async (list: Promise<unknown[]>) => ({ ...(await list) }),
  affected: async (result: Promise<Untyped>) => (await result).affectedRows,
};

export interface Connection {
  /** Without a scope. */
  readonly root: Untyped;
  scoped(db: Untyped): Untyped;
  /** The name of the default schema. */
  readonly schema: string;
}

export async function evaluate({ code }: Program, connection: Connection): Promise<unknown> {
  const names = { ...helpers, ...connection, db: connection.scoped(connection.root) };
  return await new Function(...Object.keys(names), `return ${code}`)(...Object.values(names));
}
