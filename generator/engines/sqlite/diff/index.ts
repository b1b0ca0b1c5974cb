import { withoutForeignKeys } from '../../../../runtime/engines/sqlite/ddl/keys.js';
import { sqliteLexicalRules } from '../../../../runtime/engines/sqlite/lexical-rules.js';
import { askOwn } from '../../../../runtime/schema/migration-rules.js';
import type { Session } from '../../../../runtime/session/session.js';
import { doubleQuoted } from '../../../../runtime/sql/quoting.js';
import type { DiffEngine } from '../../../diff/engine.js';
import { sqliteHazards } from './hazards.js';
import type { SqliteObject } from './objects.js';
import { dropStatement, inDropOrder, planSqlite } from './plan.js';
import { readSqliteObjects } from './read.js';
import { isMadeBySqlite, refusalOf, restated, shellFrame, terminate } from './shell.js';

function rename(object: SqliteObject, like: SqliteObject): string | undefined {
  const [from, to] = [doubleQuoted(object.ownName), doubleQuoted(like.ownName)];
  if (object.kind === 'table') return `ALTER TABLE ${from} RENAME TO ${to}`;
  if (object.kind !== 'column' || object.inVirtualTable) return undefined;
  return `ALTER TABLE ${doubleQuoted(object.table)} RENAME COLUMN ${from} TO ${to}`;
}

async function clear(session: Session): Promise<void> {
  const { objects } = await readSqliteObjects(session);
  const drops = [...objects.filter(({ kind }) => kind === 'view'), ...inDropOrder(objects)].map(dropStatement);
  await session.exclusive((one) =>
    withoutForeignKeys(one, async () => {
      for (const sql of [...drops, 'DROP TABLE IF EXISTS tablewright_migrations']) await askOwn(one, sql);
    }),
  );
}

export const sqliteDiff: DiffEngine<SqliteObject> = {
  lexicalRules: sqliteLexicalRules,
  read: readSqliteObjects,
  plan: planSqlite,
  rename,
  hazards: sqliteHazards,
  terminate,
  frame: shellFrame,
  guard: () => refusalOf,
  skips: isMadeBySqlite,
  restate: restated,
  clear,
};
