import { DecodeError } from '../../core/errors.js';
import { sqliteLexicalRules } from '../../engines/sqlite/lexical-rules.js';
import { codeOf, leadingWords, onlyReads } from '../../session/sql-text.js';
import type { DriverDefinition, DriverResult, DriverStatement } from '../defined/contract.js';
import { hasMethods } from '../defined/handles.js';
import type { DriverKind } from '../defined/index.js';
import { sqliteProtocol } from '../defined/sqlite.js';

interface Prepared {
  bind(...binds: unknown[]): Prepared;
  raw(options: { columnNames: true }): Promise<unknown[][]>;
}

type Row = Record<string, unknown>;

/** What we use of a D1 binding, or of a session from its `withSession`. */
interface D1 {
  prepare(sql: string): Prepared;
  batch(statements: Prepared[]): Promise<{ results: Row[] }[]>;
}

/** D1's own count includes the rows that cascades and triggers change. */
const COUNTING = 'SELECT changes() AS count, CAST(last_insert_rowid() AS TEXT) AS id';

/** Whether the statement writes, and returns no rows to count. */
function needsCounting(statement: DriverStatement): boolean {
  const { sql } = statement;
  if (onlyReads(statement) || !/^(insert|update|delete|replace|with)\b/.test(leadingWords(sql))) return false;
  return !/\breturning\b/i.test(codeOf(sql, sqliteLexicalRules));
}

/** Bytes arrive as a list of numbers. */
function withBytes(row: unknown[]): unknown[] {
  for (let at = 0; at < row.length; at++) {
    const value = row[at];
    if (typeof value === 'object' && value !== null) row[at] = new Uint8Array(value as number[]);
  }
  return row;
}

function resultFrom(rows: readonly Row[]): DriverResult {
  const names = Object.keys(rows[0] ?? {});
  if (names.length > 1 && names.some((name) => /^\d+$/.test(name)))
    throw new DecodeError(
      'The batch was committed, but D1 lost the position of a column whose name is a number. Give it an alias.',
    );
  return { rows: rows.map((row) => withBytes(Object.values(row))), names, count: 0 };
}

function define(d1: D1): DriverDefinition {
  const prepare = ({ sql, binds }: DriverStatement): Prepared => d1.prepare(sql).bind(...binds);
  async function batch(statements: readonly DriverStatement[]): Promise<DriverResult[]> {
    const counted = statements.map(needsCounting);
    const answers = await d1.batch(
      statements.flatMap((statement, at) =>
        counted[at] ? [prepare(statement), d1.prepare(COUNTING)] : [prepare(statement)],
      ),
    );
    let next = 0;
    return counted.map((isCounted): DriverResult => {
      const rows = answers[isCounted ? ++next : next]?.results ?? [];
      next++;
      if (!isCounted) return resultFrom(rows);
      const { count, id } = rows[0] as { count: number; id: string };
      return { rows: [], names: [], count, insertId: count > 0 ? BigInt(id) : null };
    });
  }
  return {
    engine: 'sqlite',
    name: 'D1',
    handle: d1,
    // A Worker's request cannot wait for a permit that another request will give back.
    poolSize: 1_000_000,
    limits: { binds: 100, columns: 100, unionTerms: 5, bigints: false },
    async execute(statement) {
      if (needsCounting(statement)) return (await batch([statement]))[0] as DriverResult;
      const rows = await prepare(statement).raw({ columnNames: true });
      const names = (rows.shift() ?? []) as string[];
      return { rows: rows.map(withBytes), names, count: 0 };
    },
    batch,
  };
}

export const d1Kind: DriverKind = {
  engine: 'sqlite',
  protocol: sqliteProtocol,
  takes: 'a D1 binding, such as env.DB',
  wrap: (source) =>
    hasMethods(source, 'prepare', 'batch') && !hasMethods(source, 'query') ? define(source as D1) : undefined,
};
