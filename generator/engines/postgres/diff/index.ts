import { postgresLexicalRules } from '../../../../runtime/engines/postgres/lexical-rules.js';
import { doubleQuoted } from '../../../../runtime/sql/quoting.js';
import type { DiffEngine } from '../../../diff/engine.js';
import { postgresGuard, repairOfDump } from './guard.js';
import { postgresHazards } from './hazards.js';
import { type PostgresObject, typeKinds } from './objects.js';
import { planPostgres } from './plan.js';
import { readPostgresObjects } from './read.js';
import { clearPostgres, createOwnSchema, postgresServer } from './scratch.js';

function rename(
  { kind, sqlName, quoted, ownerSql, inheritedFrom, ownedBy }: PostgresObject,
  like: PostgresObject,
): string | undefined {
  if (kind === 'table') return `ALTER TABLE ${sqlName} RENAME TO ${like.quoted}`;
  if (kind === 'column' && !inheritedFrom) return `ALTER TABLE ${ownerSql} RENAME COLUMN ${quoted} TO ${like.quoted}`;
  if (kind === 'sequence' && !ownedBy) return `ALTER SEQUENCE ${sqlName} RENAME TO ${like.quoted}`;
  if (kind === 'label') return `ALTER TYPE ${ownerSql} RENAME VALUE ${quoted} TO ${like.quoted}`;
  return typeKinds.includes(kind) ? `ALTER TYPE ${sqlName} RENAME TO ${like.quoted}` : undefined;
}

function move(object: PostgresObject, like: PostgresObject): string[] | undefined {
  const { kind, sqlName, prefix, quoted, ownedBy } = object;
  if (kind !== 'table' && !typeKinds.includes(kind) && (kind !== 'sequence' || ownedBy)) return undefined;
  const alter = `ALTER ${typeKinds.includes(kind) ? 'TYPE' : kind.toUpperCase()}`;
  const schema = like.prefix?.slice(0, -1) || doubleQuoted(like.schema ?? '');
  if (quoted === like.quoted) return [`${alter} ${sqlName} SET SCHEMA ${schema}`];
  // Each of the two names may be taken in the other schema.
  return [
    `${alter} ${sqlName} RENAME TO tablewright_moved`,
    `${alter} ${prefix}tablewright_moved SET SCHEMA ${schema}`,
    `${alter} ${like.prefix}tablewright_moved RENAME TO ${like.quoted}`,
  ];
}

export const postgresDiff: DiffEngine<PostgresObject> = {
  lexicalRules: postgresLexicalRules,
  read: readPostgresObjects,
  plan: planPostgres,
  rename,
  move,
  hazards: postgresHazards,
  hasOnlineForms: true,
  frame: [['BEGIN'], ['COMMIT']],
  stopOnError: '\\set ON_ERROR_STOP on',
  server: postgresServer,
  guard: postgresGuard,
  repairOfDump,
  beforeScript: createOwnSchema,
  clear: clearPostgres,
};
