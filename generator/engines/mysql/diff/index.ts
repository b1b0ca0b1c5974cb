import { mysqlLexicalRules } from '../../../../runtime/engines/mysql/lexical-rules.js';
import { backQuoted } from '../../../../runtime/sql/quoting.js';
import type { DiffEngine } from '../../../diff/engine.js';
import { mysqlGuard } from './guard.js';
import { mysqlHazards } from './hazards.js';
import type { MysqlObject } from './objects.js';
import { planMysql } from './plan.js';
import { readMysqlObjects } from './read.js';
import { clearMysql, mysqlServer } from './scratch.js';
import { delimited } from './text.js';

function rename({ kind, ownName, table = '' }: MysqlObject, like: MysqlObject): string | undefined {
  const names = `${backQuoted(ownName)} TO ${backQuoted(like.ownName)}`;
  if (kind === 'table') return `RENAME TABLE ${names}`;
  return kind === 'column' ? `ALTER TABLE ${backQuoted(table)} RENAME COLUMN ${names}` : undefined;
}

/** For MariaDB too. */
export const mysqlDiff: DiffEngine<MysqlObject> = {
  lexicalRules: mysqlLexicalRules,
  read: readMysqlObjects,
  plan: planMysql,
  rename,
  hazards: mysqlHazards,
  terminate: delimited,
  caveat:
    'This engine commits each change to a schema immediately, so a failure leaves the earlier statements in effect.',
  server: mysqlServer,
  guard: mysqlGuard,
  clear: clearMysql,
};
