// What the rules make of a write before the pass. Unlike the pass, this runs anew each time.

import { checkWrite } from '../compile/write-checks.js';
import { InvalidQueryError } from '../core/errors.js';
import { dialectIn, type Environment } from '../execute/run.js';
import { value } from '../tree/expressions.js';
import type { ChangeNode, Cte, StatementNode, WriteNode } from '../tree/nodes.js';
import { tableOf } from '../tree/sources.js';
import { isWrite, writesInWith } from '../tree/statements.js';
import { markOf } from './conditions.js';
import { remembering } from './deferred.js';
import { filled } from './fill.js';
import { scopedKeysOf } from './scoped-keys.js';

/** A delete as the update that marks its rows. A row that is marked already keeps its mark. */
function softened(node: ChangeNode, now: Date): ChangeNode {
  const { from, deleted, hard } = node;
  const mark = markOf(from);
  if (!mark) return node;
  const only = deleted?.[from.alias] === 'only';
  if (hard) return only ? node : { ...node, deleted: { ...deleted, [from.alias]: 'with' } };
  if (only)
    throw new InvalidQueryError(
      'The rows of onlyDeleted() are already soft-deleted. To delete them permanently, add hardDelete().',
    );
  const marking = {
    column: mark,
    value: value(mark.type?.type === 'boolean' ? true : now, mark.type, 'store', mark.label),
  };
  return {
    ...node,
    kind: 'update',
    softDelete: true,
    deleted: Object.fromEntries(Object.entries(deleted ?? {}).filter(([alias]) => alias !== from.alias)),
    assignments: [...node.assignments.filter(({ column }) => column.name !== mark.name), marking],
  };
}

function preparedWrite(given: WriteNode, env: Environment): WriteNode {
  // Or a rule's condition would stand in for a forgotten one.
  checkWrite(given, dialectIn(env), env);
  if (!tableOf(given.from)?.definition.ruled) return { ...given, prepared: true };
  const now = new Date();
  return { ...filled(given.kind === 'delete' ? softened(given, now) : given, env, now), prepared: true };
}

/** A write inside another statement cannot have statements of its own around it. */
function preparedCte(cte: Cte, env: Environment): Cte {
  if (!isWrite(cte.query)) return cte;
  // An insert has no condition, in which another value would show.
  remembering(cte.query.from, env);
  const query = preparedWrite(cte.query, env);
  const { key = '', definition } = tableOf(query.from) ?? {};
  const guarded = definition?.softDelete !== undefined || definition?.scopes !== undefined;
  const upserts = guarded && query.kind === 'insert' && query.conflict?.assignments?.length;
  if (upserts || scopedKeysOf(query, env).length > 0) {
    throw new InvalidQueryError(
      `Inside with(), the rules cannot check ${upserts ? 'the row that an upsert conflicts with' : 'the foreign keys that are written'} in "${key}". Run it separately, in a transaction.`,
    );
  }
  return { ...cte, query };
}

export function prepared(given: StatementNode, env: Environment): StatementNode {
  if (given.kind === 'script') return given;
  const node = writesInWith(given) ? { ...given, ctes: given.ctes.map((cte) => preparedCte(cte, env)) } : given;
  return isWrite(node) ? preparedWrite(node, env) : node;
}
