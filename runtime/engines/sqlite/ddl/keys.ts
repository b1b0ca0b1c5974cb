// SQLite cannot turn foreign keys off inside a transaction, and with them on, dropping a table cascades to its children.

import { singleQuoted } from '../../../codecs/table.js';
import { ForeignKeyViolationError, TablewrightError } from '../../../core/errors.js';
import { askText } from '../../../schema/editor.js';
import type { Session } from '../../../session/session.js';
import { doubleQuoted } from '../../../sql/quoting.js';

export async function foreignKeysAreOn(session: Session): Promise<boolean> {
  return (await askText(session, 'SELECT * FROM pragma_foreign_keys'))[0]?.[0] === '1';
}

/**
 * Runs `work` with foreign keys off. The session holds its connection, and is in no transaction. One that holds
 * none cannot turn them off.
 */
export async function withoutForeignKeys<T>(session: Session, work: () => Promise<T>): Promise<T> {
  if (session.sessionless || !(await foreignKeysAreOn(session))) return await work();
  await askText(session, 'PRAGMA foreign_keys = OFF');
  try {
    return await work();
  } finally {
    await askText(session, 'PRAGMA foreign_keys = ON');
  }
}

/**
 * How many rows of each table lack a parent; infinite where a foreign key points at no key. With `around`, only that
 * table and its children are counted.
 */
async function countOrphans(session: Session, schema: string, around?: string): Promise<Map<string, number>> {
  const near = around === undefined ? '' : ` AND ${singleQuoted(around)} COLLATE NOCASE IN (t.name, k."table")`;
  const children = await askText(
    session,
    `SELECT DISTINCT t.name FROM ${doubleQuoted(schema)}.sqlite_schema t, pragma_foreign_key_list(t.name, ${singleQuoted(schema)}) k
    WHERE t.type = 'table' AND t.rootpage > 0 AND t.name NOT GLOB '_cf_*'${near}`,
  );
  const counts = new Map<string, number>();
  for (const name of children.map(([child]) => child ?? '')) {
    try {
      const check = `SELECT count(*) FROM pragma_foreign_key_check(${singleQuoted(name)}, ${singleQuoted(schema)})`;
      counts.set(name, Number((await askText(session, check))[0]?.[0]));
    } catch (error) {
      if (!(error instanceof TablewrightError && error.message.includes('foreign key mismatch'))) throw error;
      counts.set(name, Infinity);
    }
  }
  return counts;
}

/** Fails if `work` breaks a foreign key. What was broken before does not count against it. */
export async function keepingForeignKeys(
  session: Session,
  { schema = 'main', name: around }: { readonly schema?: string | undefined; readonly name?: string },
  work: () => Promise<void>,
): Promise<void> {
  const before = await countOrphans(session, schema, around);
  await work();
  const after = await countOrphans(session, schema, around);
  // A table that was renamed brings its orphans along.
  const moved = [...before].filter(([table]) => !after.has(table)).map(([, count]) => count);
  for (const [table, count] of after) {
    if (count <= (before.get(table) ?? 0) || (!before.has(table) && moved.includes(count))) continue;
    const fault =
      count === Infinity
        ? `a foreign key of "${table}" without its parent key`
        : `rows of "${table}" without their parent`;
    throw new ForeignKeyViolationError(`The change would leave ${fault}. Change or delete those rows first.`, {
      table,
    });
  }
}

/** The tables whose rows a delete from this one would change or delete. */
export async function cascadesFrom(session: Session, table: string): Promise<string[]> {
  const rows = await askText(
    session,
    `SELECT DISTINCT t.name FROM (SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage > 0 AND name NOT GLOB '_cf_*') t,
    pragma_foreign_key_list(t.name) k
    WHERE k."table" = ${singleQuoted(table)} COLLATE NOCASE AND k.on_delete NOT IN ('NO ACTION', 'RESTRICT')`,
  );
  return rows.map(([name]) => name ?? '');
}
